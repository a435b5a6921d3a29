(* SPDX-License-Identifier: GPL-2.0-only *)
(* Rule 1: a node's count is the number of its holders, and it lives while it has one. *)
From Skl Require Export Keysets.

Global Arguments Nat.eq_dec : simpl never.

Definition copies (r : reference) l := count_occ reference_eq l r.
Definition holders (n : node) (l : list reference) := count_occ Nat.eq_dec (map fst l) n.
Definition one_if (r r' : reference) := if reference_eq r r' then 1 else 0.

Lemma copies_in r l : In r l <-> 0 < copies r l.
Proof. apply count_occ_In. Qed.

Lemma copies_cons r r' l : copies r (r' :: l) = one_if r' r + copies r l.
Proof. unfold copies, one_if. cbn [count_occ]. now destruct reference_eq. Qed.

Lemma copies_app r a b : copies r (a ++ b) = copies r a + copies r b.
Proof. apply count_occ_app. Qed.

Lemma copies_repeat r r' k : copies r (repeat r' k) = k * one_if r' r.
Proof. induction k; cbn [repeat]; rewrite ?copies_cons; auto. lia. Qed.

Lemma copies_replace r r' instead l : In r' l ->
  copies r (replace_one r' instead l) + one_if r' r = copies r instead + copies r l.
Proof.
  induction l as [|first l IH]; [easy|]. intros Has. cbn [replace_one].
  destruct reference_eq as [->|]; rewrite ?copies_app, !copies_cons; [lia|].
  destruct Has as [|Has%IH]; [easy | lia].
Qed.

Lemma copies_pass r n giver taker l : In (n, giver) l ->
  copies r (pass n giver taker l) + one_if (n, giver) r = one_if (n, taker) r + copies r l.
Proof.
  intros Has. unfold pass. rewrite copies_replace, copies_cons by auto. cbn [copies count_occ]. lia.
Qed.

Lemma copies_drop r r' l : In r' l -> copies r (replace_one r' [] l) + one_if r' r = copies r l.
Proof. apply copies_replace. Qed.

Ltac split_ones :=
  unfold one_if in *;
  repeat match goal with
  | |- context [reference_eq ?a ?b] => destruct (reference_eq a b); try congruence
  | _ : context [reference_eq ?a ?b] |- _ => destruct (reference_eq a b); try congruence
  end.

Lemma copies_pass_all giver taker l run : NoDup run -> (forall n, In n run -> In (n, giver) l) ->
  forall m h, let moved := count_occ Nat.eq_dec run m in
  copies (m, h) (fold_right (fun n => pass n giver taker) l run) + moved * one_if (m, giver) (m, h)
  = copies (m, h) l + moved * one_if (m, taker) (m, h).
Proof.
  cbn zeta. induction 1 as [|n run New _ IH]; intros Has m h; [reflexivity|].
  specialize (IH (fun n Member => Has n (or_intror Member))). cbn [fold_right count_occ].
  assert (Still : In (n, giver) (fold_right (fun n => pass n giver taker) l run)).
  { specialize (IH n giver). rewrite (proj1 (count_occ_not_In _ _ _) New) in IH.
    specialize (Has n (or_introl eq_refl)). rewrite copies_in in *. lia. }
  apply (copies_pass (m, h) n giver taker) in Still. specialize (IH m h).
  destruct (Nat.eq_dec n m) as [->|]; [lia | split_ones; lia].
Qed.

Lemma holders_drop n h m l : In (n, h) l ->
  holders m (replace_one (n, h) [] l) + (if Nat.eq_dec n m then 1 else 0) = holders m l.
Proof.
  unfold holders. induction l as [|first l IH]; [easy|]. intros Has. cbn [replace_one].
  destruct reference_eq as [->|]; cbn; [destruct (Nat.eq_dec n m); lia|].
  destruct Has as [|<-%IH]; [easy|]. destruct (Nat.eq_dec (fst first) m); lia.
Qed.

Lemma holders_repeat n h k m l :
  holders m (repeat (n, h) k ++ l) = (if Nat.eq_dec n m then k else 0) + holders m l.
Proof. unfold holders. induction k; cbn; destruct (Nat.eq_dec n m); lia. Qed.

Section References.
Context `{constants}.

Record counted s := {
  (* Whatever changes a count adds or drops a reference.  The rest only pass them on. *)
  count_is_holders n : count s n = holders n (refs s);
  (* A link gives its level a reference, and the unlinker takes that over. *)
  level_holds n l :
    copies (n, Level l) (refs s) = if listed (level s l) n && (2 <=? n) then 1 else 0;
  (* The last Put retires the node, and Get refuses a count of zero. *)
  live_if_counted n :
    life s n = Live <-> (linked (base s) n = true -> 2 <= n -> 0 < count s n);
  sentinels_uncounted n : n < 2 -> count s n = 0;
  (* A thread gets references only in its section, and Exit makes it give them back. *)
  holder_reads n t : In (n, Thread t) (refs s) -> reading s t = true
}.

Section OneState.
Variable s : state.
Hypothesis WF : well_formed s.
Hypothesis Counted : counted s.

Lemma held_counts n h : In (n, h) (refs s) -> 0 < count s n.
Proof. intros Has%in_fst. rewrite count_is_holders by auto. now apply count_occ_In. Qed.

Lemma counts_held n : 0 < count s n -> exists h, In (n, h) (refs s).
Proof.
  rewrite count_is_holders by auto. intros ([m h] & <- & ?)%count_occ_In%in_map_iff. eauto.
Qed.

Lemma listed_held n l : In (n, Level l) (refs s) <-> listed (level s l) n = true /\ 2 <= n.
Proof.
  rewrite copies_in, level_holds by auto.
  destruct (listed _ n), (Nat.leb_spec 2 n); cbn; routine.
Qed.

Lemma counted_lives n : 0 < count s n -> life s n = Live.
Proof. intros. now apply live_if_counted. Qed.

Lemma listed_lives n l : listed (level s l) n = true -> life s n = Live.
Proof. intros. apply live_if_counted; auto. intros. eapply held_counts, listed_held; eauto. Qed.

Lemma fresh_unlisted n l : linked (level s l) n = false -> listed (level s l) n = false.
Proof. pose proof (listed_linked _ (levels_sorted s WF l) n). destruct (listed _ n); routine. Qed.

Lemma run_members t p l run x : allowed s (Unlink t p l run x) = true ->
  NoDup run /\ (forall m, In m run -> In (m, Level l) (refs s)) /\
  forall m, In m run <-> listed (level s l) m = true /\ (key p < key m < key x)%Z.
Proof.
  intros (? & ? & ? & Run)%unlink_guard; auto. pose proof (levels_sorted s WF l) as Sorted.
  destruct (run_after (level s l) p run x) as (_ & _ & ? & Members); auto.
  split; [|split]; auto. intros m Member. apply listed_held. split; [now apply Members|].
  eauto using marked_inner, run_marked.
Qed.

(* Each action's effect on the references, as a sum. *)
Definition gained a (r : reference) :=
  match a with
  | Add c _ n spare => one_if (n, Level 0) r + spare * one_if (n, Thread (caller c)) r
  | Link _ _ n l => one_if (n, Level l) r
  | Unlink t _ _ run _ => count_occ Nat.eq_dec run (fst r) * one_if (fst r, Thread t) r
  | Get _ n => one_if (n, Index) r
  | Unindex t n => one_if (n, Thread t) r
  | _ => 0
  end.
Definition lost a (r : reference) :=
  match a with
  | Link t _ n _ | Put t n => one_if (n, Thread t) r
  | Unlink _ _ l run _ => count_occ Nat.eq_dec run (fst r) * one_if (fst r, Level l) r
  | Unindex _ n => one_if (n, Index) r
  | _ => 0
  end.

Variable a : action.
Hypothesis Ok : allowed s a = true.

Lemma copies_step r : copies r (refs_after s a) + lost a r = gained a r + copies r (refs s).
Proof.
  destruct a; cbn [refs_after gained lost]; try lia.
  - rewrite copies_cons, copies_app, copies_repeat. lia.
  - guards. now apply copies_pass.
  - apply run_members in Ok as (? & ? & _). destruct r. rewrite copies_pass_all; auto. cbn [fst].
    lia.
  - guards. now apply copies_drop.
  - rewrite copies_cons. lia.
  - guards. now apply copies_pass.
Qed.

Lemma count_step m : count_after s a m = holders m (refs_after s a).
Proof.
  pose proof (count_is_holders s Counted m) as Old.
  destruct a; cbn [count_after refs_after]; auto;
    try solve [unfold holders; now rewrite ?pass_keeps, ?pass_all_keeps]; guards.
  - change ((n, Level 0) :: ?l) with (repeat (n, Level 0) 1 ++ l). rewrite !holders_repeat.
    assert (~ 0 < count s n) by (intros [h Has%in_fst%referenced_inserted]%counts_held; congruence).
    split_sets; destruct Nat.eq_dec; routine.
  - pose proof (holders_drop n (Thread t) m (refs s)). split_sets; destruct Nat.eq_dec; routine.
  - unfold holders in *. cbn. split_sets; destruct Nat.eq_dec; routine.
Qed.

Lemma level_holds_step m k :
  copies (m, Level k) (refs_after s a) = if listed (level_after s a k) m && (2 <=? m) then 1 else 0.
Proof.
  pose proof (copies_step (m, Level k)) as Sum. rewrite (level_holds s Counted) in Sum.
  revert Sum. generalize (copies (m, Level k) (refs_after s a)). intros now.
  destruct a; cbn [level_after gained lost fst]; try solve [split_ones; split_sets; cbn; lia].
  - (* Add *) guards. pose proof (fresh_inner s WF n 0) as Inner. rewrite <- Nat.leb_le in Inner.
    split_ones; split_sets; cbn; split_sets; routine. rewrite fresh_unlisted, Inner; cbn; auto. lia.
  - (* Link *) guards. assert (Inner : 2 <=? n = true) by now apply Nat.leb_le.
    split_ones; split_sets; cbn; split_sets; routine. rewrite fresh_unlisted, Inner; cbn; auto. lia.
  - (* Unlink *) apply run_members in Ok as (Distinct & Holds & Members).
    unfold set. destruct (Nat.eqb_spec k l) as [->|]; split_ones; [|lia].
    pose proof (listed_unlink (level s l) p x m) as Listed. specialize (Members m).
    destruct (in_dec Nat.eq_dec m run) as [Member|Other].
    + rewrite (proj1 (NoDup_count_occ' _ _) Distinct m Member).
      destruct (listed (unlink _ _ _) m); [tauto|]. destruct (_ && _); cbn; lia.
    + rewrite (proj1 (count_occ_not_In _ _ _) Other).
      replace (listed (unlink _ _ _) m) with (listed (level s l) m)
        by (apply eq_true_iff_eq; tauto).
      lia.
Qed.

Lemma live_step m : life_after s a m = Live <->
  (linked (level_after s a 0) m = true -> 2 <= m -> 0 < count_after s a m).
Proof.
  pose proof (live_if_counted s Counted m) as Old.
  destruct a; cbn [life_after level_after count_after]; auto; guards.
  - (* Free *) split_sets; auto. rewrite <- Old. now destruct (life s _).
  - (* Add *) cbn. split_sets; auto. rewrite Old. routine.
  - split_sets; auto.
  - (* Link *) assert (linked (base s) n = true) by eauto using touched_inserted.
    split_sets; cbn; auto. routine.
  - split_sets; auto.
  - split_sets; auto.
  - (* Put *) assert (0 < count s n) by eauto using held_counts.
    assert (linked (base s) n = true) by eauto using referenced_inserted, in_fst.
    pose proof (sentinels_uncounted s Counted n).
    split_sets; rewrite ?Old; routine.
  - (* Get *) split_sets; auto. rewrite Old. routine.
Qed.

Lemma holder_reads_step m u : In (m, Thread u) (refs_after s a) ->
  member u (readers_after s a) = true.
Proof.
  pose proof (copies_step (m, Thread u)) as Sum. pose proof (holder_reads s Counted m u) as Old.
  rewrite copies_in in *. revert Sum. generalize (copies (m, Thread u) (refs_after s a)).
  intros now.
  destruct a; cbn [readers_after gained lost fst];
    try solve [guards; split_ones; unfold reading in *; routine; intros; apply Old; lia];
    intros Sum Has; unfold reading in Old; rewrite member_in in *.
  - right. apply Old. lia.
  - apply in_in_remove; [intros -> | apply Old; lia].
    cbn [allowed] in Ok. rewrite forallb_forall in Ok. specialize (Ok (m, Thread t)).
    cbn [snd] in Ok.
    rewrite copies_in in Ok. destruct holder_eq; [|easy]. discriminate Ok. lia.
Qed.

Lemma counted_step : counted (perform s a).
Proof.
  split; unfold reading; cbn [perform count refs level life readers];
    eauto using count_step, level_holds_step, live_step, holder_reads_step.
  intros m Sentinel. pose proof (sentinels_uncounted s Counted m Sentinel).
  destruct a; cbn [count_after]; auto; guards; split_sets; routine.
  pose proof (fresh_inner s WF n 0). routine.
Qed.

End OneState.

Lemma counted_initial : counted initial.
Proof.
  split; cbn; routine; try easy.
  - intros n _. destruct (Nat.ltb_spec n 2), (Nat.leb_spec 2 n); cbn; lia.
  - intros n. rewrite Nat.ltb_lt. routine.
Qed.

End References.

Theorem always_counted `{execution} i : counted (instant i).
Proof. apply always; auto using counted_initial, counted_step, always_well_formed, step_ok. Qed.
