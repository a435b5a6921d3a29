(* SPDX-License-Identifier: GPL-2.0-only *)
(* The shape of the whole skiplist, which every action keeps. *)
From Skl Require Export Level.

Ltac guards :=
  cbn [allowed] in *; unfold may_mark, building, fits, overlaps in *; unpack;
  repeat match goal with
  | H : in_phase _ _ _ = true |- _ => unfold in_phase in H; destruct progress_eq in H;
    [clear H|easy]
  | H : holds _ _ _ = true |- _ => unfold holds in H; destruct in_dec in H; [clear H|easy]
  end.

(* Splits "g is among what was just learned" into one goal for each such g. *)
Ltac learned_cases :=
  unfold sightings in *;
  repeat match goal with
  | H : In _ (_ ++ _) |- _ => apply in_app_or in H as [H|H]
  | H : In _ (only_if _ _) |- _ => apply in_only_if in H as [? H]
  | H : In _ (map _ _) |- _ => apply in_map_iff in H as (? & <- & H)
  | H : In _ (seq _ _) |- _ => apply in_seq in H
  | H : In _ (_ :: _) |- _ => destruct H as [<-|H]
  | H : In _ [] |- _ => destruct H
  end.

Lemma shows_true g f : shows g f = true <-> what g = f.
Proof. unfold shows. now destruct fact_eq. Qed.

Lemma saw_true log f since :
  saw log f since = true <-> exists g, In g log /\ since <= from g /\ what g = f.
Proof.
  unfold saw. rewrite existsb_exists.
  split; intros [g G]; exists g; now rewrite andb_true_iff, Nat.leb_le, shows_true in *.
Qed.

Lemma saw_by_true log i f :
  saw_by log i f = true <-> exists g, In g log /\ upto g <= i /\ what g = f.
Proof.
  unfold saw_by. rewrite existsb_exists.
  split; intros [g G]; exists g; now rewrite andb_true_iff, Nat.leb_le, shows_true in *.
Qed.

Lemma in_fst (n : node) (h : holder) l : In (n, h) l -> In n (map fst l).
Proof. apply (in_map fst). Qed.

(* To pass a reference on changes no node's number of references. *)
Lemma pass_keeps n giver taker l : map fst (pass n giver taker l) = map fst l.
Proof.
  unfold pass. induction l as [|r l IH]; cbn [replace_one]; auto.
  destruct reference_eq as [->|]; cbn; congruence.
Qed.

Lemma pass_all_keeps giver taker l run :
  map fst (fold_right (fun n => pass n giver taker) l run) = map fst l.
Proof. induction run; cbn [fold_right]; now rewrite ?pass_keeps. Qed.

Lemma dropped_from r r' l : In r (replace_one r' [] l) -> In r l.
Proof. induction l; cbn [replace_one]; auto. destruct reference_eq; cbn; tauto. Qed.

Section Towers.
Context `{constants}.

(* The part of a fact that stays true for ever. *)
Definition lasting s f :=
  match f with
  | Held n | Alive n => linked (base s) n = true
  | On n l => linked (level s l) n = true
  | Marked n l => marked (level s l) n = true
  | Frozen n l x => marked (level s l) n = true /\ next (level s l) n = x
  | Built n => built s n = true
  | Value n v => linked (base s) n = true /\ (v = None -> value s n = None)
  | Edge _ _ | Next _ _ _ | Spent _ | Raised _ _ | Took _ | Empty _ _ => True
  end.

Record well_formed s := {
  levels_sorted l : sorted (level s l);
  (* Add tests the whole range, and an Unlink only widens a gap. *)
  base_apart : apart (base s);
  (* Nobody can touch a node before Add has linked it on the base. *)
  base_linked_first n l : linked (level s l) n = true -> linked (base s) n = true;
  marked_inserted n l : marked (level s l) n = true -> linked (base s) n = true;
  valued_inserted n : value s n <> None -> linked (base s) n = true /\ 2 <= n;
  referenced_inserted n : In n (map fst (refs s)) -> linked (base s) n = true;
  unindexed_inserted n : unindexed s n <> None -> linked (base s) n = true;
  (* The next four are what the guards of Link, Mark and SetBuilt ask for. *)
  within_height n l : linked (level s l) n = true -> 2 <= n -> l < height n;
  links_go_up n k l :
    ordered = true -> k < l -> linked (level s l) n = true -> linked (level s k) n = true;
  marks_go_down n k l :
    ordered = true \/ k = 0 -> k < l < height n ->
    marked (level s k) n = true -> marked (level s l) n = true;
  built_linked n l : built s n = true -> l < height n -> linked (level s l) n = true;
  (* A thread learns only what is true, and nothing undoes these parts of it. *)
  remembered t g : In g (seen s t) -> lasting s (what g)
}.

(* What no action undoes. *)
Record advances s s' := {
  levels_evolve l : evolves (level s l) (level s' l);
  stays_built n : built s n = true -> built s' n = true;
  (* Rule 7: an Access needs a value, so once that is gone it is gone. *)
  stays_gone n : linked (base s) n = true -> value s n = None -> value s' n = None
}.

Lemma advances_refl s : advances s s.
Proof. split; auto using evolves_refl. Qed.

Lemma lasting_advances s s' f : advances s s' -> lasting s f -> lasting s' f.
Proof.
  intros [Evolves Built Gone]. destruct f; cbn; auto; try apply Evolves.
  - intros [M <-]. split; repeat apply Evolves; auto.
  - intros [L ?]. split; [now apply Evolves | auto].
Qed.

Section OneState.
Variable s : state.
Hypothesis WF : well_formed s.

Lemma saw_lasting t f since : saw (seen s t) f since = true -> lasting s f.
Proof. intros (g & ? & _ & <-)%saw_true. eapply remembered; eauto. Qed.

Lemma head_linked l : linked (level s l) head = true.
Proof. apply sentinel_stays; [apply WF | lia]. Qed.

Lemma touched_inserted t n : may_touch s t n = true -> linked (base s) n = true.
Proof.
  intros [->%Nat.eqb_eq|[_ Saw]%andb_prop]%orb_prop; [apply head_linked|].
  apply (saw_lasting _ _ _ Saw).
Qed.

Lemma reached_linked t n l since :
  reached (seen s t) n l since = true -> linked (level s l) n = true.
Proof.
  intros [->%Nat.eqb_eq|Saw]%orb_prop; [apply head_linked | apply (saw_lasting _ _ _ Saw)].
Qed.

Lemma known_linked_linked t n l :
  may_touch s t n = true -> l < height n -> known_linked (seen s t) n l = true ->
  linked (level s l) n = true.
Proof.
  intros Touch Low [[->%Nat.eqb_eq|Reached]%orb_prop|Built%saw_lasting]%orb_prop;
    eauto using touched_inserted, reached_linked, built_linked.
Qed.

Lemma frozen_run_marked known l run x : (forall f, known f = true -> lasting s f) ->
  forall first, frozen_run known l first run x = true -> marked_run (level s l) first run x.
Proof.
  intros Known. induction run as [|n run IH]; cbn; intros first Run; unpack; subst.
  - constructor.
  - destruct (Known (Frozen n l (hd x run))) as [Marked Next]; auto.
    constructor; [|rewrite Next]; auto.
Qed.

Lemma fresh_inner n l : linked (level s l) n = false -> 2 <= n.
Proof.
  intros Fresh. destruct (le_lt_dec 2 n) as [|[]%(sentinel_stays _ (levels_sorted s WF l))];
    congruence.
Qed.

Lemma fresh_unmarked n l : linked (base s) n = false -> marked (level s l) n = false.
Proof. pose proof (marked_inserted s WF n l). destruct (marked _ n); routine. Qed.

(* The paper's invariant 6, and its counterpart on each level where marks go down. *)
Lemma unmarked_below n k l : ordered = true \/ k = 0 -> k <= l < height n ->
  marked (level s l) n = false -> marked (level s k) n = false.
Proof.
  intros Order Range Unmarked. destruct (Nat.eq_dec k l) as [->|]; auto.
  destruct (marked (level s k) n) eqn:M; auto.
  rewrite (marks_go_down s WF n k l) in Unmarked; auto. lia.
Qed.

Lemma unlink_guard t p l run x : allowed s (Unlink t p l run x) = true ->
  let h := level s l in
  linked h p = true /\ marked h p = false /\ p <> tail /\ marked_run h (next h p) run x.
Proof.
  intros Ok. guards. repeat split; eauto using reached_linked.
  eapply frozen_run_marked; eauto. intros f. apply saw_lasting.
Qed.

Section OneStep.
Variable a : action.
Hypothesis Ok : allowed s a = true.

Lemma level_step l : sorted (level_after s a l) /\ evolves (level s l) (level_after s a l).
Proof.
  pose proof (levels_sorted s WF) as Sorted.
  destruct a; cbn [level_after]; auto using evolves_refl;
    unfold set; match goal with |- context [l =? ?k] => destruct (Nat.eqb_spec l k) as [->|] end;
    auto using evolves_refl.
  6: apply unlink_guard in Ok as (? & ? & ? & ?).
  all: guards; split.
  - (* Add *) assert (Linked : linked (base s) p = true) by eauto using touched_inserted.
    pose proof (low_le_key n). pose proof (low_le_key (next (base s) p)).
    apply sorted_link; auto using sorted_aim; cbn; split_sets; routine.
  - pose proof (fresh_unmarked n 0). split; cbn; intros; split_sets; routine.
  - (* Aim *) now apply sorted_aim.
  - split; cbn; intros; split_sets; routine.
  - (* Link *) apply sorted_link; eauto using reached_linked.
  - split; cbn; intros; split_sets; routine.
  - (* Mark *) now apply sorted_mark.
  - split; cbn; intros; split_sets; routine.
  - (* Delete *) now apply sorted_mark.
  - split; cbn; intros; split_sets; routine.
  - (* Unlink *) eapply sorted_unlink; eauto.
  - split; cbn; intros; split_sets; routine.
Qed.

Lemma apart_step : apart (level_after s a 0).
Proof.
  pose proof (base_apart s WF) as Apart. pose proof (levels_sorted s WF 0) as Sorted.
  destruct a; cbn [level_after]; auto; try (destruct l; auto); intros m; specialize (Apart m).
  4: apply unlink_guard in Ok as (? & ? & ? & (? & ? & _)%run_after); auto.
  all: guards; cbn; split_sets; routine.
  - (* Link *) assert (linked (base s) n = true) by eauto using touched_inserted. congruence.
  - assert (linked (base s) n = true) by eauto using touched_inserted. congruence.
  - (* Unlink *) intros. apply (all_apart (base s)); auto using unmarked_listed, base_apart.
Qed.

Lemma step_advances : advances s (perform s a).
Proof.
  split; cbn.
  - apply level_step.
  - destruct a; auto. intros. split_sets; auto.
  - destruct a; cbn [value_after]; auto; guards; intros; unfold set;
      destruct (Nat.eqb_spec n0 n); routine.
Qed.

Lemma newly_linked n l : linked (level_after s a l) n = true ->
  linked (level s l) n = true \/
  (l = 0 /\ exists c p spare, a = Add c p n spare) \/ (exists t p, a = Link t p n l).
Proof. clear Ok. destruct a; cbn; auto; split_sets; cbn; auto; split_sets; eauto 8. Qed.

Lemma newly_marked n l : marked (level_after s a l) n = true ->
  marked (level s l) n = true \/ (exists t, a = Mark t n l) \/ (l = 0 /\ exists c, a = Delete c n).
Proof. clear Ok. destruct a; cbn; auto; split_sets; cbn; auto; split_sets; eauto 8. Qed.

Lemma marker_may_mark n l : marked (level_after s a l) n = true ->
  marked (level s l) n = true \/ exists t, may_mark s t n l = true.
Proof.
  intros [|[[t E]|(-> & c & E)]]%newly_marked; auto; rewrite E in Ok; cbn in Ok; unpack; eauto.
Qed.

Lemma seen_step t g :
  In g (seen_after s a t) -> In g (seen s t) \/ actor a = Some t /\ In g (learned s a).
Proof.
  assert (Adds : forall u, In g (set (seen s) u (learned s a ++ seen s u) t) ->
                           In g (seen s t) \/ Some u = Some t /\ In g (learned s a)).
  { intros u. split_sets; auto. intros []%in_app_or; auto. }
  clear Ok. destruct a; auto; try apply Adds. cbn. split_sets; easy || auto.
Qed.

Lemma link_lasting t n l since g : may_touch s t n = true -> l < height n ->
  In g (learn_from_link s t n l since) -> lasting s (what g).
Proof.
  intros Touch Low New. pose proof (touched_inserted t n Touch).
  pose proof (known_linked_linked t n l Touch Low).
  pose proof (next_linked _ (levels_sorted s WF l) n).
  pose proof (base_linked_first s WF (next (level s l) n) l).
  pose proof (saw_lasting t (On n l) since). cbn [lasting] in *.
  unfold learn_from_link in New. destruct (marked (level s l) n) eqn:M; learned_cases; cbn; auto.
  apply (links_go_up s WF n _ l); auto. lia.
Qed.

Lemma learned_lasting g : In g (learned s a) -> lasting (perform s a) (what g).
Proof.
  pose proof (lasting_advances _ _ (what g) step_advances) as Stays.
  destruct a; cbn [learned]; intros New; try easy; guards.
  - apply Stays. eapply link_lasting; eauto.
  - apply Stays. unfold learn_from_value in New. learned_cases; cbn; eauto using touched_inserted.
  - now learned_cases.
  - learned_cases; cbn; apply set_same.
  - now learned_cases.
  - learned_cases; cbn. rewrite set_same. apply set_same.
  - learned_cases; cbn; auto. apply set_same.
  - now learned_cases.
  - apply Stays. learned_cases; cbn. apply orb_prop in Ok as [Holds|Had]; guards.
    + eauto using referenced_inserted, in_fst.
    + apply (unindexed_inserted s WF). now destruct unindexed.
  - learned_cases; cbn; auto. rewrite set_same. eauto using touched_inserted.
Qed.

Lemma newly_referenced n : In n (map fst (refs_after s a)) ->
  In n (map fst (refs s)) \/ (exists c p spare, a = Add c p n spare) \/ (exists t, a = Get t n).
Proof.
  clear Ok. destruct a; cbn [refs_after]; rewrite ?pass_keeps, ?pass_all_keeps; auto.
  - intros ([m h] & <- & [[= <- _]|[[= -> _]%repeat_spec|Old%in_fst]%in_app_or])%in_map_iff;
      eauto 6.
  - intros ([m h] & <- & Old%dropped_from%in_fst)%in_map_iff. auto.
  - intros [<-|]; eauto.
Qed.

Lemma well_formed_step : well_formed (perform s a).
Proof.
  assert (Linked : forall l n, linked (level s l) n = true -> linked (level_after s a l) n = true)
    by (intros l; apply level_step).
  assert (Marked : forall l n, marked (level s l) n = true -> marked (level_after s a l) n = true)
    by (intros l; apply level_step).
  split; cbn [perform level value built refs unindexed seen].
  - apply level_step.
  - apply apart_step.
  - intros n l New. destruct (newly_linked n l New) as [|[[-> _]|(t & p & E)]]; auto; apply Linked.
    + eauto using base_linked_first.
    + rewrite E in Ok. guards. eauto using touched_inserted.
  - intros n l [|[t May]]%marker_may_mark; apply Linked; guards;
      eauto using marked_inserted, touched_inserted.
  - intros n. pose proof (valued_inserted s WF n) as Old. specialize (Linked 0 n).
    destruct a; cbn [value_after] in *; routine; guards; cbn; split_sets; routine;
      eauto using fresh_inner.
  - intros n [Old|[(c & p & k & E)|[t E]]]%newly_referenced.
    + now apply Linked, (referenced_inserted s WF).
    + rewrite E. apply set_same.
    + apply Linked. rewrite E in Ok. guards. eauto using touched_inserted.
  - intros n New. apply Linked. pose proof (unindexed_inserted s WF n). clear Linked Marked.
    destruct a; auto. guards. split_sets; eauto using referenced_inserted, in_fst.
  - intros n l [|[(-> & c & p & k & E)|(t & p & E)]]%newly_linked;
      [now apply WF | rewrite E in Ok; now guards ..].
  - intros n k l Ordered Lower [|[[-> _]|(t & p & E)]]%newly_linked; [|lia|]; apply Linked.
    + eauto using links_go_up.
    + rewrite E in Ok. apply andb_prop in Ok as [_ Below]. rewrite Ordered in Below.
      apply (proj1 (forallb_seq _ _ _) Below). lia.
  - intros n k l Order Range [|[t [_ Above]%andb_prop]]%marker_may_mark; apply Marked.
    + eauto using marks_go_down.
    + replace (ordered || (k =? 0)) with true in Above
        by (destruct Order as [-> | ->]; auto using orb_true_r).
      apply (saw_lasting t (Model.Marked n l) 0), (proj1 (forallb_seq _ _ _) Above). lia.
  - intros n l New Low. apply Linked. pose proof (built_linked s WF n l). clear Linked Marked.
    destruct a; auto. apply andb_prop in Ok as [_ All]. split_sets; auto.
    apply (proj1 (forallb_seq _ _ _) All). lia.
  - intros t g [Old|[_ New]]%seen_step; [|now apply learned_lasting].
    apply (lasting_advances _ _ _ step_advances). eapply remembered; eauto.
Qed.

End OneStep.
End OneState.

Lemma well_formed_initial : well_formed initial.
Proof.
  split; try apply sorted_initial; unfold apart; cbn; intros; unpack; rewrite ?Nat.ltb_lt;
    try (easy || lia).
  replace n with head by lia. apply sentinels_apart.
Qed.

End Towers.
