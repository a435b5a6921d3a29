(* SPDX-License-Identifier: GPL-2.0-only *)
(* Theorem 3: bounds, pops and loops. *)
From Coq Require Import Sorted.
From Skl Require Export Calls.

Section Order.
Context `{execution}.

Notation entry_of n := (Entry (low n) (key n)).

(* Before the mark, a node's value is its entry's.  After it, only a call on that node writes. *)
Lemma value_was_had since now n v : was_true (Alive n) since now ->
  was_true (Value n (Some v)) since now -> had since now (entry_of n v).
Proof.
  intros (i & RangeI & Linked & Unmarked) (j & RangeJ & Value). cbn in Value.
  assert (Early : forall k, since <= k <= i -> value (instant k) n = Some v ->
    had since now (entry_of n v)).
  { intros k Range Has. exists k. split; [lia|]. left. apply alive_stored; auto. split.
    - apply (valued_inserted _ (always_well_formed k)). congruence.
    - apply (unmarked_earlier k i); auto. lia. }
  induction j as [|j IH]; [apply (Early 0); auto; lia|].
  destruct (le_lt_dec (S j) i); [apply (Early (S j)); auto; lia|].
  destruct (value_eq (value (instant j) n) (Some v)); [apply IH; auto; lia|].
  destruct (value_step j n) as [|(c & Step & Writes)];
    [apply (linked_later i); auto; lia | congruence|].
  pose proof (step_ok j) as Ok. rewrite Step in Ok. apply access_guard in Ok as (_ & ? & _).
  destruct (value (instant j) n) as [old|] eqn:Old; [|easy].
  exists j. split; [lia|]. right. exists c, n, old. rewrite <- Writes, Value. cbn. routine.
Qed.

Theorem had_was_held : values_were_held.
Proof.
  intros since now e (i & ? & [[? Has]|(c & n & old & ? & Step & Old & _ & Writes)]).
  - specialize (Has (last_key e) ltac:(unfold covers; lia)).
    apply contents_are_listed in Has as (n & _ & _ & ?). eauto.
  - exists (S i), n. split; [lia|]. rewrite instant_S, Step. cbn [perform value value_after].
    now rewrite set_same, Old, written_effect.
Qed.

(* A node that has a value has had one ever since it was linked. *)
Lemma valued_was_present i j n v : i <= j -> alive (instant i) n ->
  value (instant j) n = Some v -> present i (entry_of n v).
Proof.
  intros Le Alive Value. destruct (value (instant i) n) as [old|] eqn:Old.
  - exists old. now apply alive_stored.
  - rewrite (gone_later i j) in Value; auto; [easy | apply Alive].
Qed.

Lemma entry_was_present since now n v :
  was_true (Alive n) since now -> was_true (Value n (Some v)) since now ->
  exists i, since <= i <= now /\ present i (entry_of n v).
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
    alive (instant i) p /\ listed (base (instant i)) x = true /\
    forall m, alive (instant i) m -> ~ (key p < key m < key x)%Z.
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
  rewrite <- Next in Run. pose proof (always_sorted i 0) as Sorted.
  pose proof (alive_listed i p Alive) as ListedP.
  destruct (run_is_gap _ _ _ _ Sorted Run) as (? & _ & _ & Members); auto using next_listed.
  split; auto. intros m AliveM ?. pose proof (alive_listed i m AliveM) as ListedM.
  pose proof (skips_none _ Sorted p m ListedP ListedM). destruct AliveM as [_ Unmarked].
  rewrite (run_marked _ _ _ _ m Run) in Unmarked; [easy | apply Members; routine].
Qed.

(* The nodes of the base are in the same order by either end, so a cut is a place in the list. *)
Lemma above_in_order i b n m : let h := base (instant i) in
  listed h n = true -> listed h m = true ->
  is_above b (low n) (key n) = false -> is_above b (low m) (key m) = true -> (key n < key m)%Z.
Proof.
  intros h N M. pose proof (listed_apart i m n M N). pose proof (low_le_key m).
  pose proof (one_per_key h (always_sorted i 0) n m N M) as Same.
  destruct (Z.eq_dec (key n) (key m)) as [->%Same|]; [congruence|].
  destruct b; cbn; rewrite Z.leb_gt, Z.leb_le; lia.
Qed.

Lemma answers_true now t since n e : answers (seen (instant now) t) since n e = true ->
  exists v, e = entry_of n v /\ was_true (Value n (Some v)) since now.
Proof.
  destruct e as [lo hi v]. unfold answers. cbn. intros. unpack. subst. eauto using saw_was_true.
Qed.

Theorem bounds_hold : bounds_are_right.
Proof.
  intros now t since d b answer p run x Step. pose proof (step_ok now) as Ok. rewrite Step in Ok.
  apply andb_prop in Ok as [Around (g & Seen & [Since Held]%andb_prop)%existsb_exists].
  apply andb_prop in Held as [[Edge%shows_true Frozen]%andb_prop Answer]. unpack.
  destruct (gap_at_edge now t g p run x) as (i & ? & ? & AliveP & ListedX & Empty); auto.
  assert (Others : forall e, stored i e -> (key head < last_key e < key tail)%Z /\
            (on_side Above b e -> key x <= last_key e)%Z /\
            (on_side Below b e -> last_key e <= key p)%Z).
  { unfold on_side. intros e (m & ? & Alive & <- & <-)%stored_alive. specialize (Empty m Alive).
    split; [apply (key_in_range _ (always_sorted i 0)); auto; apply Alive|].
    split; intros Side;
      [apply (above_in_order i b p) in Side | apply (above_in_order i b m x) in Side];
      auto using alive_listed; lia. }
  exists i. split; [lia|]. destruct d, answer as [e|]; cbn [nearer].
  - apply andb_prop in Answer as [Alive%saw_was_true (v & -> & Value)%answers_true].
    repeat split; auto; [| |cbn; intros e' (_ & Far & _)%Others ?%Far; lia].
    + destruct Alive as (j & ? & _ & Unmarked), Value as (m & ? & Value).
      apply (valued_was_present i m x v); auto; [lia|].
      split; [apply listed_linked, ListedX; apply always_sorted|].
      apply (unmarked_earlier i j); auto. lia.
    + apply value_was_had; apply (was_true_since _ _ (upto g)); auto; lia.
  - unpack. subst. intros e' (? & Far & _)%Others ?%Far. lia.
  - apply answers_true in Answer as (v & -> & m & ? & Value).
    repeat split; auto; [| |cbn; intros e' (_ & _ & Far)%Others ?%Far; lia].
    + apply (valued_was_present i m p v); auto. lia.
    + apply value_was_had; [exists i | exists m]; split; auto; lia.
  - unpack. subst. intros e' (? & _ & Far)%Others ?%Far. lia.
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

Lemma ascending_sorted nodes :
  ascending nodes = true -> StronglySorted (fun n m => key n < low m)%Z nodes.
Proof.
  intros Ascending. apply Sorted_StronglySorted; [intros n m ?; pose proof (low_le_key m); lia|].
  induction nodes as [|n [|m nodes] IH]; auto.
  apply andb_prop in Ascending as [?%Z.ltb_lt ?]. auto.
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

Section Throughout.
Variables (since now : nat) (e : entry).
Hypothesis Stays : forall i, since <= i <= now -> present i e.

(* While e is there, no other node that is alive shares a key with it. *)
Lemma same_range n k : was_true (Alive n) since now -> covers e k -> (low n <= k <= key n)%Z ->
  low n = first_key e /\ key n = last_key e.
Proof.
  intros (i & (v & _ & Has)%Stays & Alive) Covers ?. specialize (Has k Covers).
  rewrite (alive_value _ (always_represents i) n) in Has by auto.
  destruct (value _ n); now inversion Has.
Qed.

Lemma in_no_span t nodes k : covers e k -> (forall n, In n nodes -> was_true (Alive n) since now) ->
  existsb (within k) (map span_of nodes ++ empty_spans (seen (instant now) t) since) = true ->
  exists n, In n nodes /\ low n = first_key e /\ key n = last_key e.
Proof.
  intros Covers Alive. rewrite existsb_app.
  intros [Yielded|([lo hi] & Span & ?%within_true)%existsb_exists]%orb_prop.
  - apply existsb_exists in Yielded as (? & (n & <- & ?)%in_map_iff & ?%within_true).
    exists n. split; auto. apply (same_range n k); auto. lia.
  - apply empty_span_was_true in Span as (i & (v & _ & Has)%Stays & Absent).
    specialize (Has k Covers). now rewrite Absent in Has.
Qed.

(* If e is a latecomer, then another of its keys is in a span. *)
Lemma latecomer_overlaps t spans k : covers e k ->
  existsb (within k) (latecomers (seen (instant now) t) since spans) = true ->
  exists j, covers e j /\ existsb (within j) spans = true.
Proof.
  intros Covers (? & (g & Seen & Span)%in_flat_map & Within)%existsb_exists.
  apply sightings_honest in Seen as (? & i & ? & Alive).
  destruct (what g) as [| |n| | | | | | | | | |]; try easy.
  apply in_only_if in Span as [[? (span & ? & ?)%existsb_exists]%andb_prop [<-|[]]].
  apply within_true in Within. cbn zeta in *. unpack.
  destruct (same_range n k); auto; [exists i; split; auto; lia | lia|].
  exists (Z.max (low n) (fst span)). split; [unfold covers; lia|]. apply existsb_exists. eauto.
Qed.

End Throughout.

Theorem loops_hold : loops_are_right.
Proof.
  intros now t since lo hi yielded Step. pose proof (step_ok now) as Ok. rewrite Step in Ok.
  apply andb_prop in Ok as [[Sorted%ascending_sorted Seen]%andb_prop Cover].
  rewrite forallb_forall in Seen. split; [|split]; auto.
  - intros n v [[Overlaps ?%saw_was_true]%andb_prop ?%saw_was_true]%Seen%andb_prop.
    unfold overlaps in Overlaps. unpack. split; [easy|].
    auto using value_was_had, entry_was_present.
  - intros e k Covers ? Stays. set (spans := _ ++ empty_spans _ _) in Cover.
    assert (exists j, covers e j /\ existsb (within j) spans = true) as (j & ? & ?).
    { apply orb_prop in Cover as [Cover|Cover]; apply cover_covers with (k := k) in Cover;
        try lia; eauto.
      rewrite existsb_app in Cover.
      apply orb_prop in Cover as [|]; eauto using latecomer_overlaps. }
    apply (in_no_span since now e Stays t _ j); auto.
    intros ? ([n v] & <- & ?%Seen)%in_map_iff. unpack. eauto using saw_was_true.
Qed.

End Order.
