(* SPDX-License-Identifier: GPL-2.0-only *)
(* From one step to whole executions: what never changes back, and the hindsight lemma. *)
From Skl Require Export Towers.

Section History.
Context `{execution}.

Lemma instant_0 : instant 0 = initial.
Proof. reflexivity. Qed.

Lemma instant_S i : instant (S i) = perform (instant i) (step i).
Proof. reflexivity. Qed.

Lemma step_ok i : allowed (instant i) (step i) = true.
Proof. apply step_allowed. Qed.

Lemma clock_instant i : clock (instant i) = i.
Proof. induction i; [reflexivity | rewrite instant_S; cbn [perform clock]; congruence]. Qed.

Lemma always (P : state -> Prop) :
  P initial -> (forall i, P (instant i) -> P (perform (instant i) (step i))) ->
  forall i, P (instant i).
Proof. induction i; rewrite ?instant_S; auto. Qed.

Theorem always_well_formed i : well_formed (instant i).
Proof. apply always; auto using well_formed_initial, well_formed_step, step_ok. Qed.

Lemma always_sorted i l : sorted (level (instant i) l).
Proof. apply always_well_formed. Qed.

Lemma each_step_advances i : advances (instant i) (instant (S i)).
Proof. rewrite instant_S. apply step_advances; auto using always_well_formed, step_ok. Qed.

Lemma lasts f i j : i <= j -> lasting (instant i) f -> lasting (instant j) f.
Proof. induction 1; eauto using lasting_advances, each_step_advances. Qed.

Lemma linked_later i j l n :
  i <= j -> linked (level (instant i) l) n = true -> linked (level (instant j) l) n = true.
Proof. apply (lasts (On n l)). Qed.

Lemma marked_later i j l n :
  i <= j -> marked (level (instant i) l) n = true -> marked (level (instant j) l) n = true.
Proof. apply (lasts (Marked n l)). Qed.

Lemma unmarked_earlier i j l n :
  i <= j -> marked (level (instant j) l) n = false -> marked (level (instant i) l) n = false.
Proof. intros Le. pose proof (marked_later i j l n Le). destruct (marked _ n); routine. Qed.

Lemma gone_later i j n : i <= j -> linked (base (instant i)) n = true ->
  value (instant i) n = None -> value (instant j) n = None.
Proof. intros Le Linked Gone. now apply (lasts (Value n None) i j). Qed.

Lemma alive_listed i n : alive (instant i) n -> listed (base (instant i)) n = true.
Proof. intros []. apply unmarked_listed; auto using always_sorted. Qed.

(* A mark that was not there and is now was set by one step, which kept the successor. *)
Lemma marking_step i j l n : let at_ t := level (instant t) l in
  i <= j -> marked (at_ i) n = false -> marked (at_ j) n = true ->
  exists t, i <= t < j /\ marked (at_ t) n = false /\ marked (at_ (S t)) n = true /\
            next (at_ t) n = next (at_ j) n.
Proof.
  intros at_ Le Before. induction Le as [|j Le IH]; intros After; [congruence|].
  assert (Frozen : next (at_ (S j)) n = next (at_ j) n) by now apply each_step_advances.
  rewrite Frozen. destruct (marked (at_ j) n) eqn:M.
  - destruct IH as [t ?]; auto. exists t. routine.
  - exists j. routine.
Qed.

(* If n is still listed, the instant is now.  If not, it is marked, and its link has been
   frozen since the last instant at which it was listed. *)
Theorem hindsight_listed i j l n : let at_ t := level (instant t) l in
  i <= j -> listed (at_ i) n = true ->
  exists t, i <= t <= j /\ listed (at_ t) n = true /\
            next (at_ t) n = next (at_ j) n /\ marked (at_ t) n = marked (at_ j) n.
Proof.
  intros at_ Le Listed. induction Le as [|j Le (t & Between & ? & ? & ?)]; [exists i; auto|].
  destruct (listed (at_ (S j)) n) eqn:Still; [exists (S j); routine|].
  assert (Linked : linked (at_ (S j)) n = true).
  { apply (linked_later i); auto. apply listed_linked; auto using always_sorted. }
  assert (MarkedNow : marked (at_ (S j)) n = true).
  { pose proof (unmarked_listed (at_ (S j)) (always_sorted _ _) n Linked).
    destruct (marked (at_ (S j)) n); routine. }
  assert (Frozen : next (at_ (S j)) n = next (at_ j) n) by now apply each_step_advances.
  exists t. destruct (marked (at_ j) n) eqn:MarkedBefore; [routine|].
  (* No one step both marks a node and unlinks it. *)
  assert (listed (at_ j) n = true) as WasListed.
  { apply unmarked_listed; auto; [apply always_sorted|].
    apply (linked_later i); auto. apply listed_linked; auto using always_sorted. }
  exfalso. revert Still MarkedNow MarkedBefore WasListed. clear. subst at_. cbn beta.
  rewrite instant_S. cbn [perform level].
  destruct (step j); cbn [level_after]; split_sets; cbn; routine; split_sets; routine.
Qed.

End History.

Global Arguments instant : simpl never.
