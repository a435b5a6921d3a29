(* SPDX-License-Identifier: GPL-2.0-only *)
(* Theorem 7, which is rule 4.  Take a level that a removed node was linked on.  If the
   link came before the mark, the deleter has seen the node off that level since.  If it
   came later, the inserter did not find the node alive, and so has seen that itself. *)
From Skl Require Export Order.

Section Leaks.
Context `{execution}.

Lemma saw_off_unlisted now t n l since : saw_off (seen (instant now) t) n l since = true ->
  exists i, since <= i <= now /\ listed (level (instant i) l) n = false.
Proof.
  intros (g & (? & i & ? & True)%sightings_honest & [? Off]%andb_prop)%existsb_exists.
  exists i. unpack. split; [lia|]. apply not_true_is_false. intros Listed.
  pose proof (always_sorted i l) as Sorted. unfold shows_off in Off.
  destruct (what g) as [| |twin| |p k x| | | |m| | | |]; try easy; cbn in True; unpack; subst.
  - apply alive_listed in True. unfold overlaps in *. unpack.
    pose proof (listed_apart i twin n True Listed). pose proof (listed_apart i n twin Listed True).
    enough (twin = n) by easy. apply (one_per_key _ Sorted); auto. lia.
  - pose proof (skips_none _ Sorted p n). pose proof (next_listed _ Sorted p).
    enough (next (level (instant i) l) p = n) by easy. apply (one_per_key _ Sorted); routine.
  - pose proof (always_counted i) as Counted.
    assert (0 < count (instant i) n); [|lia]. eapply held_counts, listed_held; eauto.
Qed.

(* Only the step that links a node puts it on a level, so once it is off it stays off. *)
Lemma listed_step i n l :
  listed (level (instant i) l) n = false -> listed (level (instant (S i)) l) n = true ->
  linked (level (instant i) l) n = false /\
  (l = 0 \/ exists t p, step i = Link t p n l).
Proof.
  pose proof (step_ok i) as Ok. rewrite instant_S. cbn [perform level]. intros Off.
  destruct (step i); cbn [level_after]; try congruence; guards; split_sets; cbn; try congruence;
    split_sets; rewrite ?Off; eauto; easy.
Qed.

Lemma relisted i j n l : i <= j ->
  listed (level (instant i) l) n = false -> listed (level (instant j) l) n = true ->
  exists k, i <= k < j /\ linked (level (instant k) l) n = false /\
            (l = 0 \/ exists t p, step k = Link t p n l).
Proof.
  intros Le Off. induction Le as [|j Le IH]; [congruence|]. intros On.
  destruct (listed (level (instant j) l) n) eqn:Before.
  - destruct IH as (k & ? & ?); auto. exists k. split; auto. lia.
  - exists j. split; auto using listed_step.
Qed.

(* What a thread learns in a section, it still knows when it leaves. *)
Lemma kept_until_exit i t g : let knows j :=
    reading (instant j) t = true /\ In g (seen (instant j) t) /\ entered (instant j) t <= from g in
  knows i -> forall j, i <= j -> knows j \/ exists k, k < j /\ step k = Exit t /\ knows k.
Proof.
  intros knows First. induction 1 as [|j _ [Knows|(k & ? & ?)]]; [auto | | right; exists k; auto].
  pose proof (step_ok j) as Ok. pose proof Knows as (Reading & Seen & Entered).
  assert (Grows : forall u new, In g (set (seen (instant j)) u (new ++ seen (instant j) u) t))
    by (intros; split_sets; auto using in_or_app).
  unfold knows at 1, reading at 1. rewrite instant_S. cbn [perform readers seen entered].
  destruct (step j) eqn:Step; cbn [seen_after actor readers_after]; try solve [left; auto];
    cbn [allowed] in Ok; (destruct (Nat.eq_dec t t0) as [<-|]; [|left; rewrite !set_other by auto]);
    try (now rewrite Reading in Ok); eauto 6; apply member_in in Reading; rewrite member_in;
    auto using in_cons, in_in_remove.
Qed.

Section AtRest.
Variable now : nat.
Hypothesis Rule4 : forall i t, i < now -> step i = Exit t -> looked_back (instant i) t = true.
Hypothesis AtRest : readers (instant now) = [].

Lemma gets_settled i t n f : let g := Sighting f (S i) (S i) in
  i < now -> 2 <= n -> may_touch (instant i) t n = true -> In g (seen (instant (S i)) t) ->
  readers (instant (S i)) = readers (instant i) -> entered (instant (S i)) = entered (instant i) ->
  exists k, k < now /\ settled (seen (instant k) t) g = true.
Proof.
  intros g Past Inner [->%Nat.eqb_eq|[Reading _]%andb_prop]%orb_prop Seen Readers Entered; [lia|].
  pose proof (entered_before i t).
  destruct (kept_until_exit (S i) t g) with (j := now)
    as [[Still _]|(k & Before & Step & _ & Kept & ?)];
    auto.
  - unfold reading. rewrite Readers, Entered. cbn. auto.
  - unfold reading in Still. now rewrite AtRest in Still.
  - exists k. split; auto. specialize (Rule4 k t Before Step).
    apply (proj1 (forallb_forall _ _) Rule4), orb_prop in Kept as [|]; auto. unpack. lia.
Qed.

Lemma deleter_saw_off i n l : i < now -> takes i n -> l < height n ->
  exists j, j <= now /\ marked (base (instant j)) n = true /\
    listed (level (instant j) l) n = false.
Proof.
  intros Past [Valued Gone] Low. destruct (valued_inserted _ (always_well_formed i) n Valued).
  destruct (value_step i n) as [|(c & Step & Writes)]; auto; [congruence|].
  pose proof (step_ok i) as Ok. rewrite Step in Ok. guards.
  destruct (gets_settled i (caller c) n (Took n)) as (k & ? & Settled); rewrite ?instant_S, ?Step;
    auto.
  { cbn. rewrite set_same, written_effect, <- Writes, Gone, clock_instant. cbn. auto. }
  apply existsb_exists in Settled
    as (g & (_ & m & ? & Marked)%sightings_honest & [What Off]%andb_prop).
  apply shows_true in What. rewrite What in Marked. rewrite forallb_seq in Off.
  destruct (saw_off_unlisted _ _ _ _ _ (Off l ltac:(lia))) as (j & ? & ?).
  exists j. repeat split; auto; [lia|]. apply (marked_later m); auto. lia.
Qed.

Lemma removed_is_unlisted i n l : i < now -> takes i n -> listed (level (instant now) l) n = false.
Proof.
  intros Past Takes. apply not_true_is_false. intros Listed.
  destruct (valued_inserted _ (always_well_formed i) n (proj1 Takes)) as [_ Inner].
  destruct (deleter_saw_off i n l) as (j & ? & Marked & Off); auto.
  { apply (within_height _ (always_well_formed now)); eauto using listed_linked, always_sorted. }
  destruct (relisted j now n l) as (k & [] & Fresh & [->|(t & p & Step)]); auto.
  { rewrite (linked_later j) in Fresh; eauto using marked_inserted, always_well_formed. easy. }
  pose proof (step_ok k) as Ok. rewrite Step in Ok. guards.
  destruct (gets_settled k t n (Raised n l)) as (e & ? & Settled); rewrite ?instant_S, ?Step; auto.
  { cbn. rewrite set_same, clock_instant. now left. }
  apply orb_prop in Settled
    as [(m & ? & _ & Alive)%saw_was_true|(m & ? & OffAgain)%saw_off_unlisted];
    cbn [upto] in *.
  - rewrite (marked_later j) in Alive; auto; [easy | lia].
  - destruct (relisted m now n l) as (r & ? & Again & _); auto; [lia|].
    rewrite (linked_later (S k)) in Again; [easy | lia|].
    rewrite instant_S, Step. cbn. rewrite set_same. apply set_same.
Qed.

End AtRest.

Theorem no_leaks : nothing_leaks.
Proof.
  intros now n s Rule4 AtRest (i & Past & Takes). pose proof (always_counted now) as Counted.
  destruct (life s n) eqn:Life; [right | now left ..].
  destruct (valued_inserted _ (always_well_formed i) n (proj1 Takes)) as [Linked Inner].
  apply live_if_counted in Life; auto; [|apply (linked_later i); auto; lia].
  apply counts_held in Life as [[l|t|] Holds]; auto.
  - apply listed_held in Holds as [Listed _]; auto.
    unfold s in Listed. now rewrite (removed_is_unlisted now Rule4 AtRest i) in Listed.
  - apply holder_reads in Holds; auto. unfold reading in Holds. now rewrite AtRest in Holds.
Qed.

End Leaks.
