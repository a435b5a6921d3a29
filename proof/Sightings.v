(* SPDX-License-Identifier: GPL-2.0-only *)
(* Whatever a thread learns was true, at an instant within the span that it records.
   This is where towers are shown to keep the index contract. *)
From Skl Require Export References.

Section Sightings.
Context `{execution}.

Definition true_in s f :=
  match f with
  | Held n => life s n = Live
  | On n l => listed (level s l) n = true
  | Alive n => alive s n
  | Edge p x => alive s p /\ next (base s) p = x
  | Next p l x => listed (level s l) p = true /\ next (level s l) p = x
  | Spent n => 2 <= n /\ count s n = 0
  | Value n v => value s n = v
  | Empty lo hi => forall k, (lo <= k < hi)%Z -> contents s k = None
  | Marked _ _ | Frozen _ _ _ | Built _ => lasting s f
  | Raised _ _ | Took _ => True
  end.

Definition was_true f since now := exists i, since <= i <= now /\ true_in (instant i) f.
Definition honest now g := upto g <= now /\ was_true (what g) (from g) (upto g).

Lemma honest_now f i now : i <= now -> true_in (instant i) f -> honest now (Sighting f i i).
Proof. split; auto. exists i. cbn. auto. Qed.

Lemma listed_is_held i n l : listed (level (instant i) l) n = true -> true_in (instant i) (Held n).
Proof. apply listed_lives, always_counted. Qed.

Lemma entered_before i t : entered (instant i) t <= i.
Proof.
  induction i; [easy|]. rewrite instant_S. cbn [perform entered]. rewrite clock_instant.
  destruct (step i); split_sets; lia.
Qed.

Lemma unindexed_was_held now n u : unindexed (instant now) n = Some u ->
  u < now /\ true_in (instant u) (Held n).
Proof.
  induction now as [|i IH]; [easy|]. pose proof (step_ok i) as Ok.
  rewrite instant_S. cbn [perform unindexed]. rewrite clock_instant.
  destruct (step i); try solve [intros []%IH; auto]. guards.
  split_sets; [intros [= <-] | intros []%IH; auto].
  split; auto. eapply counted_lives, held_counts; eauto using always_counted.
Qed.

Section OneStep.
Variable now : nat.
Notation s := (instant now).
Hypothesis SoFar : forall t g, In g (seen s t) -> honest now g.
Let WF := always_well_formed now.

Lemma saw_so_far t f since : saw (seen s t) f since = true -> was_true f since now.
Proof. intros (g & (? & i & ? & ?)%SoFar & ? & <-)%saw_true. exists i. split; auto. lia. Qed.

(* An unmarked link is true now: its node is alive, and is listed if it was ever linked. *)
Lemma unmarked_link_honest t n l since g :
  may_touch s t n = true -> l < height n -> marked (level s l) n = false ->
  In g (learn_from_link s t n l since) -> honest (S now) g.
Proof.
  intros Touch Low Unmarked. unfold learn_from_link. rewrite Unmarked, clock_instant.
  assert (Alive : alive s n).
  { split; [eapply touched_inserted | apply (unmarked_below s WF n 0 l)]; eauto. lia. }
  pose proof (known_linked_linked s WF t n l Touch Low) as Linked.
  pose proof (unmarked_listed _ (always_sorted now l) n) as Listed.
  pose proof (next_listed _ (always_sorted now l) n).
  intros New. learned_cases; unpack; subst; apply honest_now; auto;
    try solve [apply (listed_is_held _ _ l); auto]; cbn; auto using alive_listed.
  - intros k Range. apply (link_is_gap now n); auto; lia.
  - apply unmarked_listed; auto using always_sorted.
    + apply (links_go_up s WF n _ l); auto; lia.
    + apply (unmarked_below s WF n _ l); auto; lia.
Qed.

(* A marked link is true in hindsight. *)
Lemma marked_link_honest t n l since g : marked (level s l) n = true ->
  In g (learn_from_link s t n l since) -> honest (S now) g.
Proof.
  intros Marked. unfold learn_from_link, sightings. rewrite Marked, clock_instant.
  intros [New|(f & <- & [[On New]%in_only_if|[Saw New]%in_only_if]%in_app_or)%in_map_iff]%in_app_or.
  - learned_cases; apply honest_now; cbn; auto.
  - apply saw_so_far in On as (i & Between & Listed).
    destruct (hindsight_listed i now l n) as (j & ? & ListedThen & Same & MarkedThen); auto; [lia|].
    split; [cbn; lia|]. exists j. split; [cbn; lia|]. rewrite <- Same in New.
    pose proof (next_listed _ (always_sorted j l) n ListedThen).
    learned_cases; unpack; subst; try solve [now apply (listed_is_held _ _ l)]; cbn; auto.
    intros k Range. apply (link_is_gap j n); auto; [lia | right; routine].
  - apply andb_prop in Saw as [->%Nat.eqb_eq (i & Between & Linked & Unmarked)%saw_so_far].
    destruct (marking_step i now 0 n) as (j & ? & ? & _ & ?); auto; [lia|].
    learned_cases. split; [cbn; lia|]. exists j. cbn. repeat split; auto; try lia.
    apply (linked_later i); auto. lia.
Qed.

(* Either the node is alive with no value, or its keys were absent just after the mark. *)
Lemma gone_was_absent n since :
  was_true (Alive n) since now -> value s n = None ->
  was_true (Empty (low n) (key n + 1)) since now.
Proof.
  intros (i & Between & Linked & Unmarked) Gone. destruct (marked (base s) n) eqn:Marked.
  - destruct (marking_step i now 0 n) as (j & ? & ? & ? & _); auto; [lia|].
    exists (S j). split; [lia|]. intros k ?. apply (absent_once_marked j n); auto; [|lia].
    split; auto. apply (linked_later i); auto. lia.
  - exists now. split; [lia|]. intros k ?.
    rewrite (alive_value s (always_represents now) n), Gone; auto; [|lia].
    split; auto. apply (linked_later i); auto. lia.
Qed.

Lemma learned_honest g : In g (learned s (step now)) -> honest (S now) g.
Proof.
  pose proof (step_ok now) as Ok. pose proof (instant_S now) as After.
  pose proof (learned_lasting s WF _ Ok g) as Lasts. rewrite <- After in Lasts.
  destruct (step now); cbn [learned] in *; try easy; intros New; specialize (Lasts New);
    rewrite ?clock_instant in New.
  - (* Load *) guards.
    destruct (marked (level s l) n) eqn:M; eauto using marked_link_honest, unmarked_link_honest.
  - (* LoadValue *) unfold learn_from_value in New. rewrite clock_instant in New.
    learned_cases; [apply honest_now; cbn; auto|]. unpack.
    split; [cbn; lia|]. apply gone_was_absent; eauto using saw_so_far.
  - (* LoadState *) learned_cases; unpack; apply honest_now; cbn; auto.
  - (* Add *) assert (Alive : alive (instant (S now)) n).
    { guards. rewrite After. split; cbn; [apply set_same | now apply fresh_unmarked]. }
    pose proof (alive_listed _ _ Alive).
    learned_cases; apply honest_now; auto. now apply (listed_is_held _ _ 0).
  - (* Link *) learned_cases. now apply honest_now.
  - (* Mark *) learned_cases. now apply honest_now.
  - (* Delete *) learned_cases; apply honest_now; auto. rewrite After. cbn. intros k ?.
    apply fill_inside. lia.
  - (* Unlink *) apply unlink_guard in Ok as (? & ? & _); auto.
    learned_cases. apply honest_now; auto. rewrite After. cbn [true_in perform level level_after].
    rewrite set_same, listed_unlink. cbn. rewrite set_same.
    repeat split; eauto using unmarked_listed, always_sorted. lia.
  - (* Hint *) learned_cases. split; [cbn; lia|]. apply orb_prop in Ok as [Holds|Had]; guards.
    + exists now. split; [cbn; auto using entered_before|].
      eapply counted_lives, held_counts; eauto using always_counted.
    + destruct (unindexed s n) as [u|] eqn:When; [|easy].
      apply unindexed_was_held in When as []. unpack. exists u. split; auto. cbn. lia.
  - (* Access *) learned_cases; apply honest_now; cbn; auto. rewrite After. apply set_same.
Qed.

End OneStep.

Theorem sightings_honest now : forall t g, In g (seen (instant now) t) -> honest now g.
Proof.
  induction now as [|now IH]; [easy|]. intros t g.
  rewrite instant_S. intros [[]%IH|[_ New]]%seen_step; [split; auto | now apply learned_honest].
Qed.

Corollary saw_was_true now t f since :
  saw (seen (instant now) t) f since = true -> was_true f since now.
Proof. apply saw_so_far, sightings_honest. Qed.

Corollary empty_span_was_true now t since span :
  In span (empty_spans (seen (instant now) t) since) -> was_true (uncurry Empty span) since now.
Proof.
  intros (g & (? & i & ? & Empty)%sightings_honest & Span)%in_flat_map.
  destruct (what g); try easy. learned_cases. unpack. exists i. split; [lia | apply Empty].
Qed.

Theorem index_contract_holds : index_contract.
Proof.
  intros i t n l since s Step Unmarked. pose proof (step_ok i) as Ok. rewrite Step in Ok. guards.
  pose proof (always_well_formed i) as WF.
  assert (Alive : alive s n).
  { split; [eapply touched_inserted | apply (unmarked_below s WF n 0 l)]; eauto. lia. }
  split; [apply (listed_is_held i n 0), alive_listed, Alive | intros k; now apply alive_inset].
Qed.

End Sightings.
