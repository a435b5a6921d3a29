(* SPDX-License-Identifier: GPL-2.0-only *)
(* The last part of theorem 8.  An inserter aims at most once in a round of link_level, so
   Aims are bounded too, and with them the rounds of the loop that marks a link. *)
From Skl Require Export Progress.

Section OneCall.
Context `{execution}.
Variables (o : options) (c : call).
Notation new := (new_node o).

Definition aimed_node a := match a with Aim _ n _ _ => [n] | _ => [] end.
Definition aims_on n now := count_occ Nat.eq_dec (gather aimed_node now) n.

(* Whatever it reads, the program makes at most so many Aims, all of its own node. *)
Inductive aims_at_most : nat -> program -> Prop :=
| has_ended budget p : p = Stop \/ p = OutOfFuel -> aims_at_most budget p
| takes_step budget p :
    (forall s choice, let a := fst (run c s choice p) in spares o c [] a /\
       exists left, aims_at_most left (snd (run c s choice p)) /\
                    (aimed_node a = [] /\ left <= budget \/
                      aimed_node a = [new] /\ left < budget)) ->
    aims_at_most budget p.

Lemma larger_budget a b p : aims_at_most a p -> a <= b -> aims_at_most b p.
Proof.
  intros [|? ? Steps] ?; [now apply has_ended | apply takes_step]. intros s choice.
  destruct (Steps s choice) as (? & left & ? & Less). split; auto. exists left. split; auto.
  destruct Less as [[]|[]]; [left | right]; split; auto; lia.
Qed.

Lemma other_step budget p :
  (forall s choice, let a := fst (run c s choice p) in
     spares o c [] a /\ aimed_node a = [] /\ aims_at_most budget (snd (run c s choice p))) ->
  aims_at_most budget p.
Proof.
  intros Step. apply takes_step. intros s choice. destruct (Step s choice) as (? & ? & ?). eauto 6.
Qed.

(* Goes down every branch of the code, up to a function that has a lemma of its own. *)
Ltac no_aims :=
  repeat match goal with
  | |- forall _, _ => intro
  | |- _ => solve [auto]
  | |- _ /\ _ => split
  | |- context [if ?test then _ else _] => destruct test; cbn [fst snd]
  | |- context [match ?x with _ => _ end] => destruct x
  | |- spares _ _ _ _ => now cbn
  | |- aims_at_most _ OutOfFuel => apply has_ended; now right
  | |- aims_at_most _ Stop => apply has_ended; now left
  | Lemma : context [aims_at_most] |- aims_at_most _ _ => simple apply Lemma
  | |- aims_at_most _ ?p =>
      lazymatch p with
      | Do _ _ => idtac | FindNext _ _ _ => idtac | IsBuilt _ _ => idtac | GetValue _ _ => idtac
      | CasLink _ _ _ _ _ _ => idtac | CasValue _ _ _ _ => idtac | ReadTop _ => idtac
      | AskIndex _ => idtac
      end; apply other_step; cbn [run fst snd]
  end.

Section Budget.
Variable budget : nat.
Notation within := (aims_at_most budget).

Lemma begin_within k least rest : (forall l p, within (rest l p)) -> within (begin o k least rest).
Proof. unfold begin. no_aims. Qed.

Lemma descend_within l p b rest : (forall p b x, within (rest p b x)) ->
  within (descend l p b rest).
Proof. unfold descend, may_step_down. no_aims. Qed.

Lemma walk_within k l rest rounds : (forall p b run x, within (rest p b run x)) ->
  forall p b run x, within (walk_level c k rounds l p b run x rest).
Proof. intro. induction rounds; cbn [walk_level]; unfold compare; no_aims. Qed.

Lemma put_run_within l run rest : within rest -> within (put_run c l run rest).
Proof. intro. induction run; cbn [put_run]; no_aims. Qed.

Lemma level_within k l restart rest : within restart -> (forall p b x, within (rest p b x)) ->
  forall p b x,
    within ((if lazy o then lazy_level o c k else eager_level c k (fuel o)) l p b x restart rest).
Proof.
  intros ? ?. pose proof put_run_within. destruct (lazy o).
  - intros. apply walk_within. unfold unlink_run. no_aims.
  - induction (fuel o); cbn [eager_level]; unfold unlink_run, compare; no_aims.
Qed.

Lemma traverse_within k rounds least rest :
  (forall known, within (rest known)) -> within (traverse o c k rounds least rest).
Proof.
  intro. induction rounds; [apply has_ended; now right|]. cbn [traverse]. apply begin_within.
  enough (forall levels p b known,
            within (traverse_levels o c k levels p b known (traverse o c k rounds least rest) rest))
              by auto.
  induction levels; cbn [traverse_levels]; auto using descend_within, level_within.
Qed.

Lemma mark_tower_within n a rest : a = Mark (caller c) n 0 \/ a = Delete c n ->
  (forall won, within (rest won)) -> within (mark_tower o c n a rest).
Proof.
  assert (Node : forall rounds l a rest, spares o c [] a -> aimed_node a = [] ->
                   (forall won, within (rest won)) -> within (mark_node rounds n l a rest))
    by (intros; induction rounds; cbn [mark_node]; no_aims).
  intros Marks ?. unfold mark_tower.
  induction (mark_order o n); apply Node; auto; now destruct Marks as [-> | ->].
Qed.

Lemma swap_within rounds n rest : (forall v, within (rest v)) ->
  within (swap_value c rounds n rest).
Proof. intro. induction rounds; cbn [swap_value]; no_aims. Qed.

Lemma node_put_within n j rest : within rest -> within (node_put c n j rest).
Proof. intro. induction j; cbn [node_put]; no_aims. Qed.

Lemma unlink_tower_within n known rest levels : within rest ->
  forall dropped, within (unlink_tower o c n known levels dropped rest).
Proof.
  intro. pose proof node_put_within. pose proof traverse_within.
  induction levels; cbn [unlink_tower]; no_aims.
Qed.

Lemma leave_within result : within (leave c result).
Proof. unfold leave. no_aims. Qed.

Lemma miss_within : within (miss c).
Proof. pose proof leave_within. unfold miss. no_aims. Qed.

Lemma search_within : within (search o c).
Proof.
  pose proof leave_within. pose proof miss_within. pose proof swap_within.
  apply begin_within. intros levels p. generalize head. revert p. induction levels; auto.
  intros. apply descend_within. intros. apply walk_within. no_aims.
Qed.

Lemma deletes_within : within (delete o c) /\ within (delete_if o c).
Proof.
  pose proof leave_within. pose proof miss_within. pose proof swap_within.
  pose proof mark_tower_within. pose proof unlink_tower_within.
  split; apply traverse_within; cbn zeta; no_aims.
Qed.

End Budget.

Lemma link_level_within budget l linked marked :
  (forall known, aims_at_most budget (linked known)) -> aims_at_most budget marked ->
  forall rounds known, aims_at_most (rounds + budget) (link_level o c rounds l known linked marked).
Proof.
  intros Linked Marked. induction rounds as [|rounds IH]; intros known;
    [apply has_ended; now right|].
  cbn [link_level]. destruct (known l) as [pred succ]. set (aimed := if succ =? tail then _ else _).
  assert (Aimed : aims_at_most (rounds + budget) aimed).
  { pose proof (traverse_within (rounds + budget)).
    assert (aims_at_most (rounds + budget) (linked known))
      by (apply (larger_budget budget); auto; lia).
    unfold aimed, compare. no_aims. }
  apply other_step. intros s ?. do 2 (split; [easy|]). cbn [aim_next run snd].
  destruct (Model.marked _ _); [apply (larger_budget budget); auto; lia|].
  destruct (_ =? succ); [apply (larger_budget _ _ _ Aimed); lia|].
  apply takes_step. intros s' ?. cbn [run]. destruct (_ && _); (split; [easy|]).
  - exists (rounds + budget). auto.
  - exists budget. split; auto. left. split; auto. lia.
Qed.

Lemma link_tower_within known :
  aims_at_most (length (link_order o) * fuel o) (link_tower o c known (leave c None)).
Proof.
  unfold link_tower. set (rest := fun unlinked : nat => _).
  assert (Rest : forall budget n, aims_at_most budget (rest n)).
  { intros budget. pose proof (leave_within budget). pose proof (traverse_within budget).
    pose proof (node_put_within budget). unfold rest. no_aims. }
  revert known. induction (link_order o); intros known; [apply Rest | now apply link_level_within].
Qed.

Lemma template_within : aims_at_most (length (link_order o) * fuel o) (template o c).
Proof.
  pose proof link_tower_within. set (budget := _ * _) in *.
  pose proof (search_within budget). destruct (deletes_within budget).
  assert (forall rounds, aims_at_most budget (insert o c rounds)).
  { pose proof (leave_within budget). pose proof (swap_within budget).
    pose proof (mark_tower_within budget). pose proof (traverse_within budget).
    induction rounds; cbn [insert]; no_aims. }
  unfold template. no_aims.
Qed.

Lemma aim_step i n : In n (aimed_node (step i)) ->
  linked (base (instant i)) n = true /\ 2 <= n /\ actor (step i) = Some (inserter (instant i) n).
Proof.
  pose proof (step_ok i) as Ok. destruct (step i); try easy. intros [<-|[]]. guards.
  repeat split; eauto using touched_inserted, always_well_formed. cbn. congruence.
Qed.

Lemma aims_on_S n i : aims_on n (S i) = count_occ Nat.eq_dec (aimed_node (step i)) n + aims_on n i.
Proof. apply count_occ_app. Qed.

Lemma follows_within i p : follows o c i p -> pending o c [] (instant i) /\
  exists left, aims_at_most left p /\ aims_on new i + left <= length (link_order o) * fuel o.
Proof.
  induction 1 as [i _ _ Fresh|i p choice _ (Mine & left & Left & ?) Step
                 |i p _ (Mine & left & ? & ?) [Other Foreign]].
  - split; [split; [congruence | easy]|]. eexists. split; [apply template_within|].
    replace (aims_on new i) with 0; auto. symmetry. apply count_occ_not_In.
    intros (j & ? & [Linked _]%aim_step)%in_gather.
    rewrite (linked_later j) in Fresh; auto; [easy | lia].
  - rewrite aims_on_S. destruct Left as [left p Ended|left p Steps].
    + replace (run c _ choice p) with (Skip, p) in * by now destruct Ended as [-> | ->].
      split; [apply pending_step; now rewrite ?Step|]. rewrite Step. exists left.
      auto using has_ended.
    + destruct (Steps (instant i) choice) as (? & less & ? & Less). rewrite <- Step in *.
      split; [now apply pending_step|]. exists less. split; auto.
      destruct Less as [[-> ?]|[-> ?]]; cbn; try destruct Nat.eq_dec; lia.
  - split; [apply pending_step; auto; now apply foreign_spares|]. exists left. split; auto.
    rewrite aims_on_S, (proj1 (count_occ_not_In _ _ _)); auto.
    intros (Linked & _ & Actor)%aim_step. now rewrite (proj1 Mine Linked) in Actor.
Qed.

End OneCall.

Lemma length_by_counts most nodes : forall l, incl l nodes ->
  (forall n, count_occ Nat.eq_dec l n <= most) -> length l <= length nodes * most.
Proof.
  induction nodes as [|n nodes IH]; intros l Among Counts; [now rewrite (incl_l_nil Among)|].
  set (others := remove Nat.eq_dec n l).
  assert (length l = count_occ Nat.eq_dec l n + length others /\
          forall m, count_occ Nat.eq_dec others m <= count_occ Nat.eq_dec l m) as [-> Fewer].
  { clear. subst others. induction l as [|x l [? Fewer]]; auto. cbn.
    destruct (Nat.eq_dec x n), (Nat.eq_dec n x); try congruence; cbn; (split; [lia|]);
      intros m; specialize (Fewer m); destruct (Nat.eq_dec x m); lia. }
  apply Nat.add_le_mono; auto. apply IH; [|intros m; now rewrite Fewer].
  intros m [[|]%Among ?]%in_remove; congruence.
Qed.

Theorem template_is_lock_free `{execution} : lock_free.
Proof.
  intros calls now Calls Aimers o c (Sensible & Fuel & MarkFuel) Follows.
  assert (Heights : forall n, height n <= height head) by apply Sensible.
  pose proof (changes_are_bounded Heights now) as Changes.
  apply (Nat.mul_le_mono_r _ _ (1 + 3 * height head)) in Calls as Most.
  enough (aims now <= calls * (height head * fuel o))
    by (destruct (loops_are_paid_for o c now); auto; lia).
  assert (Each : forall i, i <= now -> forall n, aims_on n i <= height head * fuel o).
  { induction i as [|i IH]; intros Le n; [apply Nat.le_0_l|]. specialize (IH ltac:(lia) n).
    destruct (in_dec Nat.eq_dec n (aimed_node (step i))) as [Aims|Other];
      [|now rewrite aims_on_S, (proj1 (count_occ_not_In _ _ _) Other)].
    destruct (Aimers i) as (o' & d & p & choice & (Sensible' & Same & _) & Before & Step);
      [lia | now destruct (step i)|].
    destruct (follows_within o' d _ _ (moves _ _ _ _ choice Before Step))
      as (_ & left & _ & Within).
    replace n with (new_node o').
    - destruct (links_each o' d Sensible') as [Distinct Levels].
      assert (Short : length (link_order o') <= length (seq 0 (height head))).
      { apply NoDup_incl_length; auto. intros l ?%Levels. apply in_seq.
        specialize (Heights (new_node o')). lia. }
      rewrite seq_length in Short. apply (Nat.mul_le_mono_r _ _ (fuel o')) in Short.
      replace (fuel o) with (fuel o') by congruence. lia.
    - rewrite Step in Aims.
      destruct (follows_within o' d _ _ Before) as (_ & b & Budget & _).
      destruct Budget as [b p Ended|b p Steps].
      + now destruct Ended as [-> | ->].
      + destruct (Steps (instant i) choice) as (_ & less & _ & [[Node _]|[Node _]]);
          rewrite Node in Aims; now destruct Aims. }
  rewrite <- (gather_length _ aimed_node) by now intros [].
  rewrite (length_by_counts (height head * fuel o) (added now)); [| |now apply Each].
  - apply Nat.mul_le_mono_r. rewrite added_need_calls. unfold made.
    rewrite (gather_length _ _ is_call); auto. now intros [].
  - intros n (i & ? & (Linked & ? & _)%aim_step)%in_gather. apply linked_added; auto.
    apply (linked_later i); auto. lia.
Qed.
