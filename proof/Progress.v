(* SPDX-License-Identifier: GPL-2.0-only *)
(* Theorem 8.  A round of a loop begins afresh.  If there is no change while it lasts, then all
   that it has read is still true, and its CAS succeeds.  This is where rule 6 is needed: the
   predecessor of that CAS must have been seen unmarked on its own level. *)
From Skl Require Export Changes.
From Skl Require Export Template.

(* A claim that stays true from one instant to each later one. *)
Class keeps (P : nat -> Prop) := keep : forall i j, i <= j -> P i -> P j.

Section Pending.
Context `{execution}.
Variables (o : options) (c : call).
Notation t := (caller c).
Notation new := (new_node o).

(* The call has yet to link its node on these upper levels, and nobody else can. *)
Definition pending levels s := (linked (base s) new = true -> inserter s new = t) /\
  forall l, In l levels -> 0 < l -> linked (level s l) new = false.

Definition spares (levels : list nat) a :=
  match a with
  | Add d _ n _ => n = new -> caller d = t
  | Link u _ n l => u = t -> ~ In l levels
  | _ => True
  end.

Lemma foreign_spares levels a : foreign o c a -> spares levels a.
Proof.
  intros [Other Fresh]. destruct a; cbn in *; auto; try congruence.
  all: intros ->; edestruct Fresh; eauto.
Qed.

Lemma pending_step levels i :
  spares levels (step i) -> pending levels (instant i) -> pending levels (instant (S i)).
Proof.
  intros Spares [Inserter Unlinked]. pose proof (step_ok i) as Ok. rewrite instant_S.
  assert (Mine : forall u p l, step i = Link u p new l ->
    linked (base (instant i)) new = true /\ u = t).
  { intros u p l Step. rewrite Step in Ok. guards.
    assert (linked (base (instant i)) new = true)
      by eauto using touched_inserted, always_well_formed.
    routine. }
  split; cbn [perform level inserter].
  - intros [Old|[(_ & d & p & spare & Step)|(u & p & Step)]]%newly_linked.
    + destruct (step i); auto. cbn in Spares. split_sets; auto.
    + rewrite Step in *. rewrite set_same. auto.
    + rewrite Step. eapply Inserter, Mine, Step.
  - intros l Member Upper. apply not_true_is_false. intros [Old|[[]|(u & p & Step)]]%newly_linked.
    + now rewrite Unlinked in Old.
    + lia.
    + rewrite Step in Spares. apply Spares; auto. eapply Mine, Step.
Qed.

End Pending.

Section Progress.
Context `{execution}.
Variables (o : options) (c : call) (horizon : nat).
Hypothesis Sensible : sensible o c.
Hypothesis Fuel : 1 + changes horizon < fuel o.
Hypothesis MarkFuel : changes horizon + aims horizon < mark_fuel o.
Notation t := (caller c).
Notation new := (new_node o).
Notation at_ i l := (level (instant i) l).

(** * The logic *)

(* From instant i up to the horizon, the program does not run out of fuel. *)
Inductive lasts_out (levels : list nat) : program -> nat -> Prop :=
| has_stopped i : lasts_out levels Stop i
| too_late p i : horizon < i -> lasts_out levels p i
| steps_on p i : p <> OutOfFuel ->
    (forall j choice, i <= j < horizon -> pending o c levels (instant j) ->
       step j = fst (run c (instant j) choice p) ->
       exists left, incl left levels /\ spares o c left (step j) /\
                    lasts_out left (snd (run c (instant j) choice p)) (S j)) ->
    lasts_out levels p i.

Instance lasts_out_keeps U p : keeps (lasts_out U p).
Proof.
  intros i j Le Lasts. destruct Lasts as [| |? ? ? Steps]; [constructor | apply too_late; lia|].
  apply steps_on; auto. intros. apply Steps; auto. lia.
Qed.

(* v is the number of changes before the round began. *)
Definition since v i := v <= changes i.
Definition moved v i := v < changes i.
Definition unless_moved v (P : state -> Prop) i :=
  moved v i \/ forall j, changes j = v -> P (instant j).
Definition on l n i := linked (at_ i l) n = true.
Definition is_marked l n i := marked (at_ i l) n = true.

Instance since_keeps v : keeps (since v).
Proof. intros i j ?%(so_far_later is_change). unfold since. lia. Qed.
Instance moved_keeps v : keeps (moved v).
Proof. intros i j ?%(so_far_later is_change). unfold moved. lia. Qed.
Instance unless_keeps v P : keeps (unless_moved v P).
Proof. intros i j Le [|]; [left; now apply (keep i) | now right]. Qed.
Instance on_keeps l n : keeps (on l n).
Proof. intros i j. apply linked_later. Qed.
Instance le_keeps a : keeps (le a).
Proof. intros i j. lia. Qed.

(* Moves every such claim on to the instant of the goal. *)
Ltac move_on :=
  match goal with Le : ?i <= ?j |- lasts_out _ _ ?j =>
    repeat match goal with Old : ?P i |- _ => apply (@keep P _ i j Le) in Old end
  end.

Lemma changes_since i j : i <= j -> since (changes i) j.
Proof. apply so_far_later. Qed.

Lemma step_lasts U p i : p <> OutOfFuel ->
  (forall j choice, i <= j -> j < horizon -> pending o c U (instant j) ->
     step j = fst (run c (instant j) choice p) ->
     spares o c U (step j) /\ lasts_out U (snd (run c (instant j) choice p)) (S j)) ->
  lasts_out U p i.
Proof.
  intros ? Step. apply steps_on; auto. intros j choice [] ? ?. exists U. auto using incl_refl.
Qed.

Lemma do_lasts U a rest i : spares o c U a -> lasts_out U rest i -> lasts_out U (Do a rest) i.
Proof.
  intros. apply step_lasts; [easy|]. intros j ? ? _ _ ->. split; auto. apply (keep i); auto.
Qed.

Lemma compare_lasts U n rest i : lasts_out U rest i -> lasts_out U (compare c n rest) i.
Proof. intros. now apply do_lasts. Qed.

Lemma load_lasts U n l rest i :
  (forall j, i <= j -> j < horizon -> pending o c U (instant j) -> on 0 n j -> l < height n ->
             lasts_out U (rest (next (at_ j l) n) (marked (at_ j l) n)) j) ->
  lasts_out U (FindNext n l rest) i.
Proof.
  intros Rest. apply step_lasts; [easy|]. intros j choice ? ? ? Step. pose proof (step_ok j) as Ok.
  rewrite Step in *. split; [easy|]. cbn [run fst snd] in *. guards.
  apply (keep j), Rest; unfold on; eauto using touched_inserted, always_well_formed.
Qed.

Definition points l p x s := marked (level s l) p = false /\ next (level s l) p = x.
Definition unmarked l n s := linked (level s l) n = true /\ marked (level s l) n = false.

Lemma cas_lasts U left n l old a won lost i : incl left U -> spares o c left a ->
  (forall j, i <= j -> step j = a -> lasts_out left won (S j)) ->
  (forall j, i <= j -> j < horizon -> ~ points l n old (instant j) -> lasts_out U lost j) ->
  lasts_out U (CasLink n l old a won lost) i.
Proof.
  intros ? ? Won Lost. apply steps_on; [easy|]. intros j choice [] _. cbn [run].
  destruct (_ && _) eqn:Test; intros Step; rewrite Step; [exists left; auto|].
  exists U. repeat split; auto using incl_refl. apply (keep j), Lost; auto.
  intros [Unmarked Next]. now rewrite Unmarked, Next, Nat.eqb_refl in Test.
Qed.

Lemma change_moves v j : since v j -> is_change (step j) = true -> moved v (S j).
Proof. unfold since, moved. rewrite so_far_S. intros ? ->. lia. Qed.

Lemma must_have_moved v P j : since v j -> unless_moved v P j -> ~ P (instant j) -> moved v j.
Proof. intros [| ->]%Nat.lt_eq_cases [|Holds] Not; auto. now destruct Not; apply Holds. Qed.

(* What a load finds stays true until the next change. *)
Lemma sees_unmarked v l n j : since v j -> on l n j -> marked (at_ j l) n = false ->
  unless_moved v (unmarked l n) j.
Proof.
  intros [| ->]%Nat.lt_eq_cases ? ?; [now left | right]. intros i Same%eq_sym.
  unfold unmarked. now destruct (stands_still j i Same l n) as (-> & -> & _).
Qed.

Lemma sees_link v l n j : since v j -> on l n j -> unless_moved v (unmarked l n) j ->
  unless_moved v (points l n (next (at_ j l) n)) j.
Proof.
  intros [| ->]%Nat.lt_eq_cases ? [|Unmarked]; try (now left). right. intros i Same.
  split; [now apply Unmarked | apply (stands_still j i); auto].
Qed.

Lemma sentinel_on l n i : n < 2 -> on l n i.
Proof. intros. now apply (sentinel_stays _ (always_sorted i l)). Qed.

Lemma sentinel_unmarked v l n i : n < 2 -> unless_moved v (unmarked l n) i.
Proof. right. intros j _. now apply (sentinel_stays _ (always_sorted j l)). Qed.

Lemma next_on l n i : on l n i -> on l (next (at_ i l) n) i.
Proof. apply next_linked, always_sorted. Qed.

Hint Resolve sentinel_on sentinel_unmarked next_on incl_refl : core.

(** * A walk ends, because keys grow along it *)

Definition nodes_from n := length (filter (fun m => key n <=? key m)%Z (added horizon)).

Lemma nodes_within_fuel n : nodes_from n < fuel o.
Proof.
  enough (nodes_from n <= length (added horizon)) by (pose proof (added_are_changes horizon); lia).
  unfold nodes_from. induction (added horizon); cbn; auto. destruct (_ <=? _)%Z; cbn; lia.
Qed.

Lemma fewer_nodes l n j : j < horizon -> on l n j -> n <> head -> n <> tail ->
  nodes_from (next (at_ j l) n) < nodes_from n.
Proof.
  intros ? On ? ?. pose proof (next_greater _ (always_sorted j l) n On ltac:(auto)) as Greater.
  assert (Added : In n (added horizon)).
  { apply linked_added; [|lia]. apply (linked_later j); [lia|].
    eapply base_linked_first; eauto using always_well_formed. }
  apply in_split in Added as (front & back & Split). unfold nodes_from. rewrite Split.
  set (x := next _ n) in *. rewrite !filter_app, !app_length. cbn [filter].
  rewrite Z.leb_refl, (proj2 (Z.leb_gt _ _) Greater). cbn [length].
  enough (Fewer : forall nodes, length (filter (fun m => key x <=? key m)%Z nodes) <=
                                length (filter (fun m => key n <=? key m)%Z nodes))
    by (pose proof (Fewer front); pose proof (Fewer back); lia).
  induction nodes as [|m]; cbn; auto.
  destruct (Z.leb_spec (key x) (key m)), (Z.leb_spec (key n) (key m)); cbn; lia.
Qed.

Lemma next_not_head l n j : on l n j -> next (at_ j l) n <> head.
Proof.
  intros On. pose proof (always_sorted j l) as Sorted. pose proof (key_bounds _ n Sorted On).
  destruct (Nat.eq_dec n tail) as [->|Inner]; [now rewrite tail_is_last|].
  pose proof (next_greater _ Sorted n On Inner). intros Head. rewrite Head in *. lia.
Qed.

Definition no_lower k n := n = tail \/ (k <= key n)%Z.

Section OneRound.
Variables (U : list nat) (v : nat) (k : Z).

(* The walk has p as its predecessor on level l, and has read x from its link. *)
Record stands_at l p x i := {
  in_round : since v i;
  pred_on : on l p i;
  pred_unmarked : unless_moved v (unmarked l p) i;
  pred_points : unless_moved v (points l p x) i
}.

Instance stands_keeps l p x : keeps (stands_at l p x).
Proof. intros i j Le []. split; now apply (keep i). Qed.

Lemma stands_after_load l p j : since v j -> on l p j -> unless_moved v (unmarked l p) j ->
  stands_at l p (next (at_ j l) p) j.
Proof. split; auto using sees_link. Qed.

Lemma may_step_down_lasts n l rest i : since v i ->
  (forall may j, i <= j -> (may = true -> on l n j /\ unless_moved v (unmarked l n) j) ->
                 lasts_out U (rest may) j) ->
  lasts_out U (may_step_down n l rest) i.
Proof.
  intros Since Rest. unfold may_step_down.
  destruct (Nat.eqb_spec n head) as [->|]; [apply Rest; auto|].
  assert (Test : forall j, i <= j -> l = 0 \/ built (instant j) n = true ->
                           lasts_out U (FindNext n l (fun _ m => rest (negb m))) j).
  { intros j ? Why. apply load_lasts. intros m Le _ _ ? ?. apply Rest; [lia|].
    intros ?%negb_true_iff.
    assert (on l n m); [|split; auto; apply sees_unmarked; auto; apply (keep i); auto; lia].
    destruct Why as [->|]; auto. apply (keep j); auto.
    apply built_linked; auto using always_well_formed. }
  destruct (Nat.eqb_spec l 0); auto. apply step_lasts; [easy|]. intros j ? ? _ _ ->. split; [easy|].
  cbn [run snd]. apply (keep j); auto. destruct (built _ n) eqn:Built; auto. now apply Rest.
Qed.

Lemma descend_lasts l pred back rest i : since v i ->
  (ordered = true -> on l pred i /\ unless_moved v (unmarked l pred) i) ->
  (forall pred back first j, i <= j -> stands_at l pred first j -> on l first j -> first <> head ->
                             lasts_out U (rest pred back first) j) ->
  lasts_out U (descend l pred back rest) i.
Proof.
  intros Since Ordered Rest.
  assert (Through : forall p b j, i <= j -> on l p j /\ unless_moved v (unmarked l p) j ->
                                  lasts_out U (FindNext p l (fun first _ => rest p b first)) j).
  { intros p b j ? []. apply (keep i j) in Since; auto. apply load_lasts. intros m ? _ _ _ _.
    move_on.
    apply Rest; auto using stands_after_load, next_not_head. }
  unfold descend. destruct ordered; auto. apply may_step_down_lasts; auto. intros [|] j ? ?; auto.
  apply may_step_down_lasts; [now apply (keep i)|]. intros [|] m ? ?; apply Through; auto; lia.
Qed.

(* The walk has stopped at succ, which is unmarked and has no lower key. *)
Definition stops_at l succ := unless_moved v (fun s => unmarked l succ s /\ no_lower k succ).

Lemma stops_at_tail l i : stops_at l tail i.
Proof.
  right. intros j _. split; [apply (sentinel_stays _ (always_sorted j l)); lia | now left].
Qed.

Lemma stops_after_load l n j : since v j -> on l n j -> marked (at_ j l) n = false ->
  (key n <? k)%Z = false -> stops_at l n j.
Proof.
  intros Since On Unmarked ?%Z.ltb_ge.
  destruct (sees_unmarked v l n j); auto; [now left | right]. split; [auto | now right].
Qed.

Hint Resolve stops_at_tail stops_after_load : core.

(* A level has been walked. *)
Definition walked l pred succ i := stands_at l pred succ i /\ stops_at l succ i.

Instance walked_keeps l p x : keeps (walked l p x).
Proof. intros i j Le []. split; now apply (keep i). Qed.

Lemma walk_level_lasts l rest start :
  (forall pred back run succ j, start <= j -> stands_at l pred (hd succ run) j ->
     stops_at l succ j -> lasts_out U (rest pred back run succ) j) ->
  forall rounds pred back run curr i, start <= i -> nodes_from curr < rounds ->
  stands_at l pred (hd curr run) i -> on l curr i -> curr <> head ->
  lasts_out U (walk_level c k rounds l pred back run curr rest) i.
Proof.
  intros Rest. induction rounds as [|rounds IH]; intros pred back run curr i ? ? Stands ? ?; [lia|].
  cbn [walk_level]. destruct (Nat.eqb_spec curr tail) as [->|]; [apply Rest; auto|].
  apply load_lasts. intros j ? Soon _ _ _. move_on. pose proof (in_round _ _ _ _ Stands).
  pose proof (fewer_nodes l curr j Soon). forward. destruct (marked _ curr) eqn:Mark.
  - apply IH; auto using next_not_head; [lia | now destruct run].
  - apply compare_lasts. destruct (_ <? _)%Z eqn:?; [apply IH | apply Rest];
      auto using next_not_head, sees_unmarked; [lia|].
      apply stands_after_load; auto using sees_unmarked.
Qed.

Lemma put_run_lasts l rest run : forall i, lasts_out U rest i ->
  lasts_out U (put_run c l run rest) i.
Proof.
  induction run as [|n run IH]; auto. intros. apply load_lasts. intros j ? _ _ _ _. move_on.
  apply do_lasts; cbn; auto.
Qed.

(* Whether the CAS wins or loses, there has been a change. *)
Lemma unlink_run_lasts l pred n run succ won lost i : stands_at l pred n i ->
  (forall j, i <= j -> moved v j -> lasts_out U won j /\ lasts_out U lost j) ->
  lasts_out U (unlink_run c l pred (n :: run) succ won lost) i.
Proof.
  intros Stands Rest. apply (cas_lasts U U); cbn [spares]; auto; intros j Le;
    destruct (keep i j Le Stands).
  - intros Step. apply put_run_lasts, Rest, change_moves; auto. now rewrite Step.
  - intros _ Lost. eapply Rest, must_have_moved; eauto.
Qed.

Lemma stands_once_moved l p x y i j : stands_at l p x i -> i <= j -> moved v j -> stands_at l p y j.
Proof. intros Stands Le ?. destruct (keep i j Le Stands). split; auto. now left. Qed.

Definition walks_level (walk : level_walk) :=
  forall l pred back first restart rest i, stands_at l pred first i -> on l first i ->
  first <> head ->
  (forall j, moved v j -> lasts_out U restart j) ->
  (forall pred back succ j, i <= j -> walked l pred succ j ->
    lasts_out U (rest pred back succ) j) ->
  lasts_out U (walk l pred back first restart rest) i.

Lemma lazy_level_lasts : walks_level (lazy_level o c k).
Proof.
  intros l p b first restart rest i ? ? ? Restart Rest.
  apply (walk_level_lasts _ _ i); auto using nodes_within_fuel.
  intros pred back [|n run] succ j ? Stands ?; [now apply Rest|].
  apply unlink_run_lasts; auto. intros m ? Moved. split; auto.
  assert (lasts_out U (rest pred back succ) m)
    by (apply Rest; [lia | split; [eapply stands_once_moved; eauto | now left]]).
  destruct (_ =? _); auto. apply load_lasts. intros e ? _ _ _ _. move_on. destruct marked; auto.
Qed.

Lemma eager_level_lasts : walks_level (eager_level c k (fuel o)).
Proof.
  intros l pred back curr restart rest i Stands On NotHead Restart Rest.
  pose proof (nodes_within_fuel curr) as Enough. revert Enough. generalize (fuel o). intros rounds.
  enough (Walk : forall j, i <= j -> stands_at l pred curr j -> on l curr j ->
    nodes_from curr < rounds ->
                 lasts_out U (eager_level c k rounds l pred back curr restart rest) j) by auto.
  clear Stands On. revert pred back curr NotHead.
  induction rounds as [|rounds IH]; intros pred back curr ? j ? Stands ? ?; [lia|].
  cbn [eager_level]. destruct (Nat.eqb_spec curr tail) as [->|]; [apply Rest; [|split]; auto|].
  apply load_lasts. intros m ? Soon _ _ _. move_on. pose proof (in_round _ _ _ _ Stands).
  pose proof (fewer_nodes l curr m Soon). forward. destruct (marked _ curr) eqn:Mark.
  - apply unlink_run_lasts; auto. intros e ? ?. split; auto.
    apply IH; eauto using next_not_head, stands_once_moved; try lia. apply (keep m); auto.
  - apply compare_lasts. destruct (_ <? _)%Z eqn:?; [apply IH | apply Rest; [|split]];
      auto using next_not_head, sees_unmarked, stands_after_load. lia.
Qed.

(* Where links go up and marks go down, the predecessor will do for the level below. *)
Lemma steps_down l p x i : stands_at (S l) p x i -> ordered = true ->
  on l p i /\ unless_moved v (unmarked l p) i.
Proof.
  intros [_ On Unmarked _] Ordered. destruct (le_lt_dec 2 p); auto.
  split; [apply (links_go_up _ (always_well_formed i) p l (S l)); auto|].
  destruct Unmarked as [|Still]; [now left | right]. intros j [Linked ?]%Still.
  pose proof (always_well_formed j) as WF. pose proof (within_height _ WF p _ Linked).
  split; [apply (links_go_up _ WF p l (S l)) | apply (unmarked_below _ WF p l (S l))]; auto.
Qed.

Definition current levels (known : path) i :=
  forall l, l < levels -> walked l (fst (known l)) (snd (known l)) i.

Instance current_keeps levels known : keeps (current levels known).
Proof. intros i j Le Current l Low. apply (keep i); auto. Qed.

Lemma traverse_levels_lasts top restart rest : (forall j, moved v j -> lasts_out U restart j) ->
  forall levels pred back known i, since v i ->
  (0 < levels -> ordered = true -> on (levels - 1) pred i /\
    unless_moved v (unmarked (levels - 1) pred) i) ->
  (forall l, levels <= l < top -> walked l (fst (known l)) (snd (known l)) i) ->
  (forall known j, i <= j -> current top known j -> lasts_out U (rest known) j) ->
  lasts_out U (traverse_levels o c k levels pred back known restart rest) i.
Proof.
  intros Restart. induction levels as [|l IH]; intros p b known i ? Pred Upper Rest.
  { apply Rest; auto. intros l ?. apply Upper. lia. }
  replace (S l - 1) with l in Pred by lia. cbn [traverse_levels].
  apply descend_lasts; auto with arith. intros p' b' first j ? ? ? ?.
  assert (Walks : walks_level (if lazy o then lazy_level o c k else eager_level c k (fuel o)))
    by (destruct (lazy o); auto using lazy_level_lasts, eager_level_lasts).
  apply Walks; auto. intros pred back succ m ? Walked. apply IH; [apply Walked|..].
  - intros ?. apply (steps_down _ _ succ). replace (S (l - 1)) with l by lia. apply Walked.
  - intros n ?. split_sets; auto. apply (keep i), Upper; lia.
  - intros. apply Rest; auto. lia.
Qed.

Lemma begin_lasts least rest i : since v i ->
  (forall l p j, i <= j -> (indexed o = false -> least <= height head -> least <= S l) ->
     on l p j /\ unless_moved v (unmarked l p) j -> lasts_out U (rest (S l) p) j) ->
  lasts_out U (begin o k least rest) i.
Proof.
  intros Since Rest. unfold begin.
  destruct (indexed o); apply step_lasts; try easy; intros j n ? _ _.
  - assert (FromHead : forall m, i <= m -> lasts_out U (rest 1 head) m)
      by (intros; apply Rest; auto; easy).
    cbn [run]. destruct (allowed _ _); intros ->; (split; [easy|]); cbn [snd];
      [destruct (n =? head)|];
      try (apply FromHead; lia).
    apply load_lasts. intros m ? _ _ ? _.
    destruct (_ && _) eqn:Usable; [unpack | apply FromHead; lia].
    apply Rest; [lia | easy|]. split; auto. apply sees_unmarked; auto. apply (keep i); auto. lia.
  - intros ->. split; [easy|]. apply Rest; auto. lia.
Qed.

Lemma find_below_lasts found absent :
  (forall n j, lasts_out U (found n) j) -> (forall j, lasts_out U absent j) ->
  forall l pred back i, since v i ->
  (ordered = true -> on l pred i /\ unless_moved v (unmarked l pred) i) ->
  lasts_out U (find_below o c k (S l) pred back found absent) i.
Proof.
  intros Found Absent l. induction l as [l IH] using lt_wf_ind. intros p b i ? ?.
  cbn [find_below]. apply descend_lasts; auto. intros p' b' first j _ ? ? ?.
  apply (walk_level_lasts _ _ j); auto using nodes_within_fuel.
  intros pred back run succ m _ Stands _.
  destruct (_ <=? _)%Z; auto. destruct l as [|l]; [apply Absent|].
  apply IH; eauto using steps_down, in_round.
Qed.

End OneRound.

Existing Instances current_keeps.

(** * Each further round has a change to show for it *)

Lemma past_horizon U p j : changes horizon < changes j -> lasts_out U p j.
Proof. intros ?. apply too_late. pose proof (so_far_later is_change j horizon). lia. Qed.

Lemma traverse_lasts U k least rest i :
  (forall known v levels j, i <= j -> changes i <= v -> 0 < levels ->
     (indexed o = false -> least <= height head -> least <= levels) ->
     current v k levels known j -> lasts_out U (rest known) j) ->
  lasts_out U (traverse o c k (fuel o) least rest) i.
Proof.
  intros Rest.
  enough (Rounds : forall rounds j, i <= j -> changes horizon < rounds + changes j ->
                     lasts_out U (traverse o c k rounds least rest) j) by (apply Rounds; lia).
  induction rounds as [|rounds IH]; intros j Le ?; [now apply past_horizon|]. cbn [traverse].
  pose proof (so_far_later is_change i j Le).
  apply (begin_lasts U (changes j)); [now apply changes_since|]. intros l p m ? ? ?.
  apply (traverse_levels_lasts U (changes j) k (S l)); auto using changes_since; try lia.
  - intros e Moved. unfold moved in Moved. pose proof (so_far_later is_change e j). apply IH; lia.
  - now replace (S l - 1) with l by lia.
  - intros. apply (Rest _ (changes j) (S l)); auto; lia.
Qed.

(* A CAS that would mark a link loses only to a change or an Aim. *)
Lemma mark_node_lasts U n l a rest i : a = Mark t n l \/ l = 0 /\ a = Delete c n ->
  (forall won j, i <= j -> is_marked l n j -> lasts_out U (rest won) j) ->
  lasts_out U (mark_node (mark_fuel o) n l a rest) i.
Proof.
  intros Marks Rest.
  enough (Rounds : forall rounds j, i <= j ->
                     changes horizon + aims horizon < rounds + changes j + aims j ->
                     lasts_out U (mark_node rounds n l a rest) j) by (apply Rounds; lia).
  pose proof (so_far_later is_change) as MoreChanges. pose proof (so_far_later is_aim) as MoreAims.
  induction rounds as [|rounds IH]; intros j ? ?.
  { apply too_late. specialize (MoreChanges j horizon). specialize (MoreAims j horizon). lia. }
  apply load_lasts. intros m Le _ _ _ _. destruct (marked _ n) eqn:Mark; [apply Rest; auto; lia|].
  apply (cas_lasts U U); auto; [now destruct Marks as [->|[_ ->]] | |].
  - intros e ? Step. apply Rest; [lia|]. unfold is_marked. rewrite instant_S, Step.
    destruct Marks as [->|[-> ->]]; cbn [perform level level_after]; rewrite set_same;
      apply set_same.
  - intros e Later _ Lost. apply IH; [lia|].
    pose proof (MoreChanges j m Le). pose proof (MoreChanges m e Later).
    pose proof (MoreAims j m Le). pose proof (MoreAims m e Later).
    enough (~ (changes m = changes e /\ aims m = aims e)) by lia. intros [Same ?].
    destruct (stands_still m e Same l n) as (_ & ? & _ & ?), Lost. split; [congruence | auto].
Qed.

Lemma mark_tower_lasts U n a rest i : a = Mark t n 0 \/ a = Delete c n ->
  (forall won j, i <= j -> is_marked 0 n j -> lasts_out U (rest won) j) ->
  lasts_out U (mark_tower o c n a rest) i.
Proof.
  intros Marks. unfold mark_tower. revert i.
  induction (mark_order o n) as [|l levels IH]; intros i Rest; apply mark_node_lasts; try tauto.
  intros _ j ? _. apply IH. intros. apply Rest; auto. lia.
Qed.

Lemma swap_value_lasts U n rest i : (forall old j, i <= j -> lasts_out U (rest old) j) ->
  lasts_out U (swap_value c (fuel o) n rest) i.
Proof.
  intros Rest.
  enough (Rounds : forall rounds j, i <= j -> changes horizon < rounds + changes j ->
                     lasts_out U (swap_value c rounds n rest) j) by (apply Rounds; lia).
  induction rounds as [|rounds IH]; intros j ? ?; [now apply past_horizon|].
  apply step_lasts; [easy|]. intros m ? Le _ _ ->. cbn [swap_value run fst snd].
  destruct (value _ n) as [x|] eqn:Value; [destruct (only_reads c x)|]; (split; [easy|]);
    try (apply Rest; lia).
  apply step_lasts; [easy|]. intros e ? ? _ _ ->. cbn [run].
  destruct value_eq; (split; [easy|]); [apply Rest; lia|]. apply (keep e), IH; auto; [lia|].
  pose proof (so_far_later is_change j m Le). pose proof (so_far_later is_change m e).
  enough (changes m <> changes e) by lia. intros Same.
  destruct (stands_still m e Same 0 n) as (_ & _ & ? & _). congruence.
Qed.

(* The ends of calls need nothing that went before. *)
Definition ends p := forall U i, lasts_out U p i.

Lemma leave_ends result : ends (leave c result).
Proof. intros U i. repeat (apply do_lasts; [easy|]). constructor. Qed.

Lemma miss_ends : ends (miss c).
Proof. intros U i. now apply do_lasts, leave_ends. Qed.

Lemma answer_ends n (old : option Z) : ends (if old then leave c (entry_at n old) else miss c).
Proof. destruct old; auto using leave_ends, miss_ends. Qed.

Lemma node_put_ends n j rest : ends rest -> ends (node_put c n j rest).
Proof. intros Rest U i. induction j; [apply Rest | now apply do_lasts]. Qed.

Lemma traverse_ends k least rest : (forall known, ends (rest known)) ->
  ends (traverse o c k (fuel o) least rest).
Proof. intros Rest U i. apply traverse_lasts. intros. apply Rest. Qed.

Lemma unlink_tower_ends n known rest levels : ends rest ->
  forall dropped, ends (unlink_tower o c n known levels dropped rest).
Proof.
  intros Rest. induction levels as [|l IH]; intros dropped; [now apply node_put_ends|]. intros U i.
  assert (Again : ends (node_put c n dropped (traverse o c (key n) (fuel o) (height n)
                                                     (fun _ => rest))))
    by auto using node_put_ends, traverse_ends.
  apply load_lasts. intros. destruct (_ || _); [apply Again|]. apply load_lasts. intros.
  apply (cas_lasts U U); cbn [spares]; auto. intros. apply IH.
Qed.

Section Inserting.
Hypothesis Adds : adds c = true.

(* Rule 3 sends the inserter back only if there has been a change: a successor that is still
   unmarked would be a second live node with the new one's last key. *)
Lemma twin_moved v l succ j : since v j -> stops_at v (key new) l succ j ->
  succ <> tail -> (low succ <= key new)%Z ->
  on 0 new j -> l < height new -> marked (at_ j l) new = false -> linked (at_ j l) new = false ->
  moved v j.
Proof.
  intros Since Still ? ? ? ? ? ?. apply (must_have_moved _ _ _ Since Still).
  intros [[Linked ?] [|]]; [easy|]. pose proof (always_well_formed j) as WF.
  destruct (key_is_inner o c Sensible), (new_has_key o c Sensible Adds).
  pose proof (low_le_key new). assert (2 <= succ) by (destruct succ as [|[|]]; lia).
  pose proof (within_height _ WF succ l Linked).
  enough (key succ < low new \/ key new < low succ)%Z by lia.
  apply (alive_apart _ _ _ WF); [split .. | congruence];
    eauto using base_linked_first; apply (unmarked_below _ WF _ 0 l); auto; lia.
Qed.

Lemma link_level_lasts l others linked marked : 0 < l < height new -> ~ In l others ->
  (forall known j, moved 0 j -> lasts_out others (linked known) j) -> ends marked ->
  forall rounds known v i, changes horizon < rounds + v -> since v i ->
  unless_moved v (points l (fst (known l)) (snd (known l))) i ->
  stops_at v (key new) l (snd (known l)) i ->
  lasts_out (l :: others) (link_level o c rounds l known linked marked) i.
Proof.
  intros [Upper Low] Once Linked Marked.
  induction rounds as [|rounds IH]; intros known v i ? Since Points Succ.
  { apply past_horizon. unfold since in Since. lia. }
  cbn [link_level]. destruct (known l) as [pred succ]. cbn [fst snd] in *.
  set (again := traverse _ _ _ _ _ _). set (link := CasLink pred _ _ _ _ _).
  assert (Again : forall j, moved v j -> lasts_out (l :: others) again j).
  { intros j Moved. apply traverse_lasts. intros fresh v' levels m _ ? _ Tall Current.
    destruct (Current l) as [[] ?]; [|apply (IH _ v'); auto; unfold moved in Moved; lia].
    pose proof (flat_if_indexed o c Sensible). pose proof (heights_fit o c Sensible new).
    destruct (indexed o); forward; lia. }
  assert (Link : lasts_out (l :: others) link i).
  { apply (cas_lasts _ others); cbn [spares]; auto using incl_tl; intros j ?.
    - intros Step. apply Linked, change_moves; [unfold since; lia | now rewrite Step].
    - intros _ Lost. move_on. eauto using must_have_moved. }
  apply load_lasts. intros j ? _ [_ Pending] ? _. move_on.
  destruct (Model.marked _ new) eqn:Mark; [apply Marked|].
  set (aimed := if succ =? tail then _ else _).
  assert (Aimed : lasts_out (l :: others) aimed j).
  { unfold aimed. destruct (Nat.eqb_spec succ tail); auto. apply compare_lasts.
    destruct (Z.leb_spec (low succ) (key new)); auto.
    apply Again, (twin_moved v l succ); auto using in_eq. }
  destruct (_ =? succ); auto. apply (cas_lasts _ (l :: others)); cbn [spares]; auto.
  intros. apply (keep j); auto.
Qed.

(* The first round's path is old.  It counts as from before the first change, the Add. *)
Lemma link_levels_lasts rest : (forall n, ends (rest n)) ->
  forall levels known i, NoDup levels -> (forall l, In l levels -> 0 < l < height new) ->
  moved 0 i ->
  lasts_out levels (link_levels o c levels known rest) i.
Proof.
  intros Rest. induction levels as [|l others IH]; intros known i Distinct Range ?; [apply Rest|].
  apply NoDup_cons_iff in Distinct as [].
  apply link_level_lasts with (v := 0); auto using in_eq, in_cons; try (now left); unfold since;
    lia.
Qed.

Lemma link_tower_lasts known i : moved 0 i ->
  lasts_out (link_order o) (link_tower o c known (leave c None)) i.
Proof.
  intros Moved. destruct (links_each o c Sensible) as [? Each].
  apply link_levels_lasts; auto; [|apply Each]. intros n. cbn zeta.
  set (finish := node_put _ _ _ _).
  assert (Finish : ends finish).
  { apply node_put_ends. intros U j. apply load_lasts. intros.
    destruct marked; [apply traverse_ends; intros _|]; apply leave_ends. }
  destruct (_ && _); auto. intros U j. now apply do_lasts.
Qed.

Lemma insert_lasts rounds : forall i, changes horizon < rounds + changes i ->
  lasts_out (link_order o) (insert o c rounds) i.
Proof.
  induction rounds as [|rounds IH]; intros i ?; [now apply past_horizon|].
  apply traverse_lasts. intros known v levels j _ ? Base _ Current.
  assert (Again : forall m, moved v m -> lasts_out (link_order o) (insert o c rounds) m)
    by (unfold moved; intros; apply IH; lia).
  destruct (Current 0 Base) as [[Since _ _ Points] Succ]. clear Current.
  destruct (known 0) as [pred succ]. cbn [fst snd] in *. destruct (_ <=? _)%Z.
  - apply swap_value_lasts. intros [|] m ?; [apply leave_ends|]. move_on.
    apply mark_tower_lasts; auto. intros _ e ? Marked. move_on.
    apply Again, (must_have_moved _ _ _ Since Succ). intros [[] _]. congruence.
  - apply (cas_lasts _ (link_order o)); cbn [spares]; auto; intros m ?.
    + intros Step. apply link_tower_lasts, change_moves; [unfold since; lia | now rewrite Step].
    + intros _ Lost. move_on. eauto using must_have_moved.
Qed.

End Inserting.

Lemma search_ends : ends (search o c).
Proof.
  intros U i. apply (begin_lasts U 0); [unfold since; lia|]. intros l p j _ _ ?.
  apply (find_below_lasts U 0); auto; [|apply miss_ends | unfold since; lia].
  intros. apply swap_value_lasts. intros. apply answer_ends.
Qed.

Lemma delete_ends : ends (delete o c).
Proof.
  apply traverse_ends. intros known U i. cbn zeta. destruct (_ <? _)%Z; [apply miss_ends|].
  apply mark_tower_lasts; auto. intros [|] j _ _; [|apply miss_ends].
  apply swap_value_lasts. intros. apply unlink_tower_ends, answer_ends.
Qed.

Lemma delete_if_ends : ends (delete_if o c).
Proof.
  apply traverse_ends. intros known U i. cbn zeta. destruct (_ <? _)%Z; [apply miss_ends|].
  apply swap_value_lasts. intros [x|] j _; [|apply miss_ends].
  destruct only_reads; [apply leave_ends|].
  apply mark_tower_lasts; auto. intros. apply unlink_tower_ends, leave_ends.
Qed.

Lemma template_lasts i : lasts_out (link_order o) (template o c) i.
Proof.
  do 2 (apply do_lasts; [easy|]).
  destruct (call_verb c) eqn:Verb; try apply search_ends; try apply delete_ends;
    try apply delete_if_ends;
    (apply insert_lasts; [unfold adds; now rewrite Verb | lia]).
Qed.

Lemma follows_lasts i p : follows o c i p -> i <= horizon ->
  p = Stop \/ exists U, pending o c U (instant i) /\ lasts_out U p i.
Proof.
  induction 1 as [i _ _ Fresh|i p choice _ IH Step|i p _ IH Foreign]; intros Soon.
  - right. exists (link_order o). split; [split; [congruence|] | apply template_lasts].
    intros l _ _. apply not_true_is_false.
    intros Linked%(base_linked_first _ (always_well_formed i)). congruence.
  - destruct IH as [->|(U & [Inserter Unlinked] & Lasts)]; auto; [lia|].
    destruct Lasts as [| |p i _ Steps]; auto; [lia|].
    destruct (Steps i choice) as (left & Fewer & Spares & ?); auto; [now split|].
    right. exists left. split; auto. apply pending_step; auto. split; auto.
  - destruct IH as [|(U & ? & ?)]; auto; [lia|]. right. exists U. split; [|apply (keep i); auto].
    auto using pending_step, foreign_spares.
Qed.

End Progress.

Theorem loops_are_paid_for `{execution} : loops_need_changes.
Proof.
  intros o c now Sensible Follows.
  destruct (le_lt_dec (fuel o) (1 + changes now)),
    (le_lt_dec (mark_fuel o) (changes now + aims now)); auto.
  destruct (follows_lasts o c now) with (i := now) (p := OutOfFuel) as [|(U & _ & Lasts)]; auto;
    [easy|].
  inversion Lasts; [lia | easy].
Qed.
