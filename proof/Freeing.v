(* SPDX-License-Identifier: GPL-2.0-only *)
(* Theorem 4: a thread touches only what was live at some instant of its read-side
   section, and RCU frees none of that until the section ends. *)
From Skl Require Export Sightings.

Section Freeing.
Context `{execution}.

(* A node goes from live to retired to freed, and never back. *)
Lemma life_step i m : let s := instant i in let new := life (instant (S i)) m in
  new = life s m \/ life s m = Live /\ new = Retired i \/ step i = Free m /\ new = Freed.
Proof.
  cbn zeta. pose proof (step_ok i) as Ok. pose proof (always_counted i).
  rewrite instant_S. cbn [perform life].
  destruct (step i); cbn [life_after]; auto; try destruct (_ =? _); auto;
    rewrite ?clock_instant; unfold set; destruct (Nat.eqb_spec m n) as [->|]; auto; guards.
  right; left. eauto using counted_lives, held_counts.
Qed.

Lemma stays_freed i j m : step i = Free m -> i < j -> life (instant j) m = Freed.
Proof.
  intros Step. induction 1 as [|j _ IH].
  - rewrite instant_S, Step. cbn. unfold set. now rewrite Nat.eqb_refl.
  - destruct (life_step j m) as [|[[]|[]]]; congruence.
Qed.

Lemma section_step i t :
  reading (instant (S i)) t = true -> entered (instant (S i)) t <= i ->
  reading (instant i) t = true /\ entered (instant i) t = entered (instant (S i)) t.
Proof.
  unfold reading. rewrite instant_S, !member_in. cbn [perform readers entered].
  rewrite clock_instant. destruct (step i); cbn [readers_after]; auto.
  - intros [|]; split_sets; routine.
  - now intros []%in_remove.
Qed.

(* RCU's guarantee, as its users put it. *)
Lemma protected i j t m : i <= j -> life (instant i) m = Live ->
  reading (instant j) t = true -> entered (instant j) t <= i ->
  life (instant j) m = Live \/ exists r, life (instant j) m = Retired r /\ i <= r.
Proof.
  intros Le Lives. induction Le as [|j Le IH]; auto. intros Reading Entered.
  destruct (section_step j t Reading) as [Before Same]; [lia|]. rewrite <- Same in Entered.
  specialize (IH Before Entered). destruct (life_step j m) as [->|[[_ ->]|[Step _]]]; eauto.
  pose proof (step_ok j) as Ok. rewrite Step in Ok. cbn [allowed] in Ok. exfalso.
  destruct IH as [Now|(r & Now & ?)]; rewrite Now in Ok; [easy|].
  apply member_in, (proj1 (forallb_forall _ _) Ok) in Before. unpack. lia.
Qed.

Lemma seen_not_freed j t f m : saw_in_section (instant j) t f = true ->
  (forall i, true_in (instant i) f -> life (instant i) m = Live) -> life (instant j) m <> Freed.
Proof.
  intros [Reading (i & [] & True)%saw_was_true]%andb_prop Lives.
  destruct (protected i j t m) as [|(r & ? & _)]; auto; congruence.
Qed.

Lemma touched_not_freed j t n : may_touch (instant j) t n = true ->
  life (instant j) n <> Freed.
Proof.
  intros [->%Nat.eqb_eq|Saw]%orb_prop; [|now apply (seen_not_freed j t (Held n))].
  rewrite (listed_is_held j head 0); [easy | eauto using sentinel_listed, always_sorted].
Qed.

Lemma held_not_freed j n h : In (n, h) (refs (instant j)) -> life (instant j) n <> Freed.
Proof. intros Has. rewrite counted_lives; eauto using held_counts, always_counted. easy. Qed.

Theorem memory_is_safe : memory_safe.
Proof.
  intros i j m Step Later Uses. generalize (stays_freed i j m Step Later).
  change (life (instant j) m <> Freed). pose proof (step_ok j) as Ok.
  destruct (step j); cbn [uses] in Uses; learned_cases; guards;
    eauto using touched_not_freed, held_not_freed.
  - (* Free *) now destruct life.
  - (* the new node of an Add *) rewrite (proj2 (live_if_counted _ (always_counted j) n)); routine.
Qed.

End Freeing.
