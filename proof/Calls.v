(* SPDX-License-Identifier: GPL-2.0-only *)
(* The life of a call on one entry: it is made, it commits, and its result is fixed. *)
From Skl Require Export Sightings.

(* The model writes what the specification says. *)
Lemma written_effect o old : written o old = effect o old.
Proof.
  destruct o, old; cbn; auto; destruct Z.eq_dec as [->|Other];
    now rewrite ?Z.eqb_refl, ?(proj2 (Z.eqb_neq _ _) Other).
Qed.

Section Calls.
Context `{execution}.

Definition called c i := exists j, j < i /\ step j = Call c.

(* It has a place in the order.  A Remove gets one as it marks the base. *)
Definition committed i c :=
  match phase (instant i) c with Marker _ | Decided _ => True | _ => False end.

(* Rule 7: until that Remove takes the value, an update can still change its result. *)
Definition result_at i c :=
  match phase (instant i) c with
  | Decided r => r
  | Marker n => entry_at n (value (instant i) n)
  | _ => None
  end.

(* The call that commits at step i, if one does. *)
Definition commits i c :=
  phase (instant i) c = Running /\
  match step i with Add d _ _ _ | Delete d _ | Access d _ | Miss d => d = c | _ => False end.

Lemma access_guard s c n : allowed s (Access c n) = true ->
  (low n <= call_last c /\ call_key c <= key n)%Z /\ value s n <> None /\
  (phase s c = Running /\ saw (seen s (caller c)) (Alive n) (began s c) = true \/
   phase s c = Marker n).
Proof.
  intros Ok. guards. repeat split; auto.
  match goal with Either : _ || _ = true |- _ => apply orb_prop in Either as [|] end; guards; auto.
Qed.

Lemma delete_step i c n : step i = Delete c n ->
  call_verb c = Remove /\ (call_key c = call_last c /\ low n <= call_key c <= key n)%Z /\
  alive (instant i) n /\ marked (base (instant (S i))) n = true.
Proof.
  intros Step. pose proof (step_ok i) as Ok. rewrite instant_S, Step in *. guards.
  unfold removes in *. repeat split; eauto using touched_inserted, always_well_formed.
  - now destruct call_verb.
  - lia.
  - apply set_same.
Qed.

Lemma deleted_is_marked i j c n : step i = Delete c n -> i < j ->
  marked (base (instant j)) n = true.
Proof. intros Step Later. apply (marked_later (S i)); auto. now apply (delete_step i c). Qed.

Lemma deleted_once i j c d n : step i = Delete c n -> step j = Delete d n -> i = j.
Proof.
  intros I J. pose proof (deleted_is_marked i j c n I). pose proof (deleted_is_marked j i d n J).
  apply delete_step in I as (_ & _ & [] & _), J as (_ & _ & [] & _).
  destruct (Nat.lt_total i j) as [|[|]]; routine.
Qed.

(* The ways in which one step moves one call on. *)
Inductive phase_change i c : progress -> progress -> Prop :=
| stands p : ~ commits i c -> step i <> Call c -> phase_change i c p p
| is_made : step i = Call c -> phase_change i c Idle Running
| marks n : step i = Delete c n -> phase_change i c Running (Marker n)
| decides r : commits i c -> phase_change i c Running (Decided r)
| collects n : step i = Access c n \/ step i = Miss c /\ value (instant i) n = None ->
               phase_change i c (Marker n) (Decided (entry_at n (value (instant i) n))).

Lemma phase_step i c : phase_change i c (phase (instant i) c) (phase (instant (S i)) c).
Proof.
  pose proof (step_ok i) as Ok. rewrite instant_S. cbn [perform phase].
  destruct (step i) eqn:Step; cbn [phase_after]; unfold set;
    try match goal with |- context [c =? ?d] => destruct (Nat.eqb_spec c d) as [<-|] end;
    try solve [apply stands; unfold commits; rewrite Step; [intros []|]; congruence].
  - guards. replace (phase _ c) with Running. apply decides. now split; rewrite ?Step.
  - guards. replace (phase _ c) with Running. now apply marks.
  - guards. replace (phase _ c) with Idle. now apply is_made.
  - apply access_guard in Ok as (_ & _ & [[Phase _]|Phase]); rewrite Phase.
    + apply decides. now split; rewrite ?Step.
    + apply collects. auto.
  - cbn [allowed] in Ok. destruct (phase _ c) eqn:Phase; try easy.
    + apply decides. now split; rewrite ?Step.
    + apply saw_lasting in Ok as [_ Gone]; auto using always_well_formed.
      replace None with (entry_at n (value (instant i) n)) by now rewrite Gone.
      apply collects. auto.
Qed.

(* Considers each of them, with equations for the phases before and after. *)
Ltac phase_cases i c :=
  let Change := fresh in let old := fresh in let new := fresh in
  pose proof (phase_step i c) as Change;
  remember (phase (instant i) c) as old eqn:Old; remember (phase (instant (S i)) c) as new eqn:New;
  destruct Change as [p Others Other | Step | m Step | r' Commits | m Step].

Lemma committed_step i c : committed (S i) c <-> committed i c \/ commits i c.
Proof.
  unfold committed. phase_cases i c; try tauto.
  - split; [easy | intros [|[]]; [easy | congruence]].
  - split; auto. right. now split; rewrite ?Step.
Qed.

Lemma decided_later i j c r :
  i <= j -> phase (instant i) c = Decided r -> phase (instant j) c = Decided r.
Proof.
  induction 1 as [|j _ IH]; auto. intros Then%IH.
  phase_cases j c; congruence.
Qed.

Lemma began_after_call now c : phase (instant now) c <> Idle ->
  exists j, step j = Call c /\ began (instant now) c = S j /\ j < now.
Proof.
  induction now as [|i IH]; [easy|]. intros Made.
  assert (step i = Call c \/ step i <> Call c /\ phase (instant i) c <> Idle)
    as [Step|[Step Before]].
  { phase_cases i c; auto; right; split; try congruence; intros Made'.
    - destruct Commits as [_ Who]. now rewrite Made' in Who.
    - destruct Step as [|[]]; congruence. }
  - exists i. rewrite instant_S, Step. cbn [perform began]. rewrite set_same, clock_instant. auto.
  - destruct (IH Before) as (j & ? & Began & ?). exists j. repeat split; auto.
    rewrite instant_S. cbn [perform began]. destruct (step i); auto. split_sets; routine.
Qed.

Lemma called_since now c i : phase (instant now) c = Running ->
  began (instant now) c <= i \/ i = now -> called c i.
Proof.
  intros Running Since. destruct (began_after_call now c) as (j & ? & ? & ?); [congruence|].
  exists j. split; auto. lia.
Qed.

Lemma marker_deleted now c n :
  phase (instant now) c = Marker n -> exists i, i < now /\ step i = Delete c n.
Proof.
  induction now as [|i IH]; [easy|]. intros Phase.
  phase_cases i c; try easy.
  - destruct IH as (j & ? & ?); eauto.
  - injection Phase as ->. eauto.
Qed.

(* A node that a Remove has marked keeps a value only for as long as that call waits. *)
Lemma marker_waits i now c n : step i = Delete c n -> i < now ->
  value (instant now) n <> None -> phase (instant now) c = Marker n.
Proof.
  intros Step. destruct (delete_step i c n Step) as (Verb & _ & [Linked _] & _).
  induction 1 as [|j Later IH]; intros Valued.
  { rewrite instant_S, Step. apply set_same. }
  assert (Before : value (instant j) n <> None).
  { contradict Valued. apply (gone_later j); auto. apply (linked_later i); auto. lia. }
  specialize (IH Before). rename Step into Deletes. phase_cases j c; try easy.
  injection IH as ->. destruct Step as [Takes|[]]; [|easy].
  destruct Valued. rewrite instant_S, Takes. cbn. rewrite set_same, Verb. now destruct value.
Qed.

Lemma value_step i n : linked (base (instant i)) n = true ->
  value (instant (S i)) n = value (instant i) n \/
  exists c, step i = Access c n /\
    value (instant (S i)) n = effect (call_verb c) (value (instant i) n).
Proof.
  intros Linked. pose proof (step_ok i) as Ok. rewrite instant_S. cbn [perform value].
  destruct (step i); cbn [value_after]; auto; guards; split_sets; eauto using written_effect;
    routine.
Qed.

(* Only a late access, by another call to a node that is marked, changes a result. *)
Lemma result_step i d : committed i d ->
  result_at (S i) d = result_at i d \/
  exists c n, step i = Access c n /\ phase (instant i) c = Running /\
    phase (instant i) d = Marker n.
Proof.
  unfold committed, result_at. phase_cases i d; auto; try easy.
  destruct p as [| |n|]; auto. intros _.
  destruct (marker_deleted i d n (eq_sym Old)) as (j & Before & Deletes).
  destruct (value_step i n) as [->|(c & Step & _)]; auto.
  { eapply marked_inserted, deleted_is_marked; eauto using always_well_formed. }
  pose proof (step_ok i) as Ok. rewrite Step in Ok.
  apply access_guard in Ok as (_ & _ & [[]|(k & _ & Too)%marker_deleted]); eauto 6.
  rewrite (deleted_once k j c d n), Deletes in Too by auto. injection Too as ->.
  rewrite instant_S, Step in New. cbn in New. now rewrite set_same in New.
Qed.

End Calls.
