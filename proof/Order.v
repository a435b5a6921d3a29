(* SPDX-License-Identifier: GPL-2.0-only *)
(* Theorem 3: bounds, pops and loops. *)
From Coq Require Import Sorted.
From Skl Require Export Calls.

Section Order.
Context `{execution}.

(* Before the mark, a node's value is its key's.  After it, only a call on that key writes. *)
Lemma value_was_had since now n v :
  was_true (Alive n) since now -> was_true (Value n (Some v)) since now -> had since now (key n) v.
Proof.
  intros (i & RangeI & Linked & Unmarked) (j & RangeJ & Value). cbn in Value.
  assert (Early : forall k, since <= k <= i -> value (instant k) n = Some v ->
    had since now (key n) v).
  { intros k Range Has. exists k. split; [lia|]. left. rewrite <- Has. apply always_represents.
    split.
    - apply (valued_inserted _ (always_well_formed k)). congruence.
    - apply (unmarked_earlier k i); auto. lia. }
  induction j as [|j IH]; [apply (Early 0); auto; lia|].
  destruct (le_lt_dec (S j) i); [apply (Early (S j)); auto; lia|].
  destruct (value_eq (value (instant j) n) (Some v)); [apply IH; auto; lia|].
  destruct (value_step j n) as [|(c & Step & Writes)];
    [apply (linked_later i); auto; lia | congruence|].
  pose proof (step_ok j) as Ok. rewrite Step in Ok. apply access_guard in Ok as [Key _].
  exists j. split; [lia|]. right. exists c, n, (value (instant j) n). routine.
Qed.

(* A node that has a value has had one ever since it was linked. *)
Lemma valued_was_present i j n v : i <= j -> alive (instant i) n ->
  value (instant j) n = Some v -> present i (key n).
Proof.
  intros Le Alive Value. unfold present. rewrite (alive_value _ (always_represents i)) by auto.
  intros Gone. rewrite (gone_later i j) in Value; auto; [easy | apply Alive].
Qed.

Lemma entry_was_present since now n v : was_true (Alive n) since now ->
  was_true (Value n (Some v)) since now -> exists i, since <= i <= now /\ present i (key n).
Proof.
  intros (i & ? & Linked & Unmarked) (j & ? & Value). cbn in Value.
  exists (Nat.min i j). split; [lia|]. apply (valued_was_present _ j n v); auto; [lia|]. split.
  - apply Nat.min_case; auto. apply (valued_inserted _ (always_well_formed j)). congruence.
  - apply (unmarked_earlier _ i); auto. lia.
Qed.

Lemma was_true_since f a b now : a <= b -> was_true f b now -> was_true f a now.
Proof. intros ? (i & ? & ?). exists i. split; auto. lia. Qed.

(* Rule 8: a run that was marked before p's link was read is empty at that instant. *)
Lemma gap_at_edge now t g p run x : let log := seen (instant now) t in
  In g log -> what g = Edge p (hd x run) ->
  frozen_run (saw_by log (from g)) 0 (hd x run) run x = true ->
  exists i, from g <= i <= upto g /\ upto g <= now /\
    alive (instant i) p /\ linked (base (instant i)) x = true /\
    forall k, (key p < k < key x)%Z -> ~ present i k.
Proof.
  intros log (? & i & ? & Edge)%sightings_honest What Frozen. rewrite What in Edge.
  destruct Edge as [Alive Next]. exists i. do 3 (split; auto).
  assert (Run : marked_run (base (instant i)) (hd x run) run x).
  { clear What Next. revert Frozen. generalize (hd x run).
    induction run as [|n run IH]; cbn; intros first Frozen; unpack; subst; [constructor|].
    match goal with Saw : saw_by _ _ _ = true |- _ =>
      apply saw_by_true in Saw as (f & (_ & j & ? & Then)%sightings_honest & ? & What) end.
    rewrite What in Then. apply (lasts (Frozen n 0 _) j i) in Then as [Marked Next]; [|lia].
    constructor; [|rewrite Next]; auto. }
  rewrite <- Next in Run. split; [|intros k Range; now apply (run_is_empty i p run x)].
  pose proof (always_sorted i 0) as Sorted. apply (listed_linked _ Sorted).
  destruct (run_is_gap _ _ _ _ Sorted Run); eauto using next_listed, alive_listed.
Qed.

Theorem bounds_hold : bounds_are_right.
Proof.
  intros now t since d b answer p run x Step. pose proof (step_ok now) as Ok. rewrite Step in Ok.
  apply andb_prop in Ok as [Around (g & Seen & [Since Held]%andb_prop)%existsb_exists].
  apply andb_prop in Held as [[Edge%shows_true Frozen]%andb_prop Answer]. unpack.
  destruct (gap_at_edge now t g p run x) as (i & ? & ? & AliveP & LinkedX & Empty); auto.
  exists i. split; [lia|]. destruct d, answer as [[k v]|]; unpack; subst; cbn [on_side nearer];
    repeat match goal with Saw : saw _ _ _ = true |- _ => apply saw_was_true in Saw end.
  - assert (was_true (Alive x) (upto g) now) as (j & ? & _ & Unmarked) by assumption.
    assert (was_true (Value x (Some v)) (upto g) now) as (m & ? & Value) by assumption.
    repeat split; auto; [| |intros; apply Empty; lia].
    + apply (valued_was_present i m x v); auto; [lia|]. split; auto.
      apply (unmarked_earlier i j); auto. lia.
    + apply value_was_had; apply (was_true_since _ _ (upto g)); auto; lia.
  - intros k ? Present. pose proof (present_in_range i k Present). apply (Empty k); auto. lia.
  - assert (was_true (Value p (Some v)) (upto g) now) as (m & ? & Value) by assumption.
    repeat split; auto; [| |intros; apply Empty; lia].
    + apply (valued_was_present i m p v); auto. lia.
    + apply value_was_had; [exists i | exists m]; split; auto; lia.
  - intros k ? Present. pose proof (present_in_range i k Present). apply (Empty k); auto. lia.
Qed.

Lemma taken_later i j n : takes i n -> i < j -> value (instant j) n = None.
Proof.
  intros [[Linked _]%valued_inserted Gone] Later; [|apply always_well_formed].
  apply (gone_later (S i)); auto. apply (linked_later i); auto.
Qed.

Theorem taken_once : entries_are_taken_once.
Proof.
  intros i j n I J. pose proof (taken_later i j n I). pose proof (taken_later j i n J).
  destruct I, J, (Nat.lt_total i j) as [|[|]]; routine.
Qed.

Lemma within_true k lo hi : within k (lo, hi) = true <-> (lo <= k < hi)%Z.
Proof. unfold within. cbn. now rewrite andb_true_iff, Z.leb_le, Z.ltb_lt. Qed.

Lemma ascending_sorted keys hi : forall lo, ascending lo keys hi = true ->
  StronglySorted Z.lt keys /\ forall k, In k keys -> (lo <= k < hi)%Z.
Proof.
  induction keys as [|k keys IH]; cbn [ascending]; [split; [constructor | easy]|].
  intros lo [?%within_true [Sorted Range]%IH]%andb_prop. split.
  - constructor; auto. apply Forall_forall. intros j ?%Range. lia.
  - intros j [<-|?%Range]; lia.
Qed.

(* The key after a covered one is in the same span, or is where that span ends. *)
Lemma cover_covers spans lo hi : cover spans lo hi = true ->
  forall k, (lo <= k)%Z -> (k < hi)%Z -> existsb (within k) spans = true.
Proof.
  intros Cover. unfold cover in Cover. rewrite forallb_forall in Cover.
  assert (Ends : forall k, In k (lo :: map snd spans) -> (lo <= k < hi)%Z ->
                           existsb (within k) spans = true).
  { intros k End%Cover Range%within_true. now rewrite Range in End. }
  apply (Z.le_ind (fun k => (k < hi)%Z -> existsb (within k) spans = true)).
  - now intros ? ? ->.
  - intros. apply Ends; [now left | lia].
  - intros k ? IH ?. specialize (IH ltac:(lia)).
    apply existsb_exists in IH as ([a b] & Member & ?%within_true).
    destruct (Z.eq_dec b (Z.succ k)) as [->|].
    + apply Ends; [right; apply (in_map snd _ _ Member) | lia].
    + apply existsb_exists. exists (a, b). rewrite within_true. split; auto. lia.
Qed.

Theorem loops_hold : loops_are_right.
Proof.
  intros now t since lo hi yielded Step keys. pose proof (step_ok now) as Ok. rewrite Step in Ok.
  apply andb_prop in Ok as [[[Sorted Range]%ascending_sorted Seen]%andb_prop Cover].
  split; [|split]; auto.
  - intros n v Member. split; [apply Range, (in_map (fun e => key (fst e)) _ _ Member)|].
    apply (proj1 (forallb_forall _ _) Seen), andb_prop in Member as [?%saw_was_true ?%saw_was_true].
    eauto using value_was_had, entry_was_present.
  - intros k [Low High] Stays. pose proof (cover_covers _ _ _ Cover k Low High) as Covered.
    rewrite existsb_app in Covered.
    apply orb_prop in Covered as [Yielded|(i & During & Absent)%empty_span_was_true].
    + apply existsb_exists in Yielded as (? & (j & <- & ?)%in_map_iff & ?%within_true).
      now replace k with j by lia.
    + now destruct (Stays i During).
Qed.

End Order.
