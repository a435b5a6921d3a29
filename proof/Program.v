(* SPDX-License-Identifier: GPL-2.0-only *)
(* Theorem 6: a contract for each function of Template.v.  Each lemma reads: given this
   knowledge K, and if the rest is safe with what the function finds out, the whole is safe. *)
From Coq Require Import Sorted.
From Skl Require Export Steps.

(* Knowledge only grows, and these claims about it stay true as it does. *)
Class lasts_on (P : list fact -> Prop) := carry : forall K K', incl K K' -> P K -> P K'.

(* Moves every such claim on from K to K', which includes it. *)
Ltac catch_up :=
  match goal with More : incl ?K ?K' |- safe _ _ _ _ ?K' =>
    repeat match goal with Old : ?P K |- _ => apply (@carry P _ K K' More) in Old end
  end.

Section Program.
Context `{constants}.
Variables (o : options) (c : call).
Hypothesis Sensible : sensible o c.
Notation t := (caller c).
Notation new := (new_node o).
Notation safe := (safe o c).
Notation found := (found c).

Let Heights := heights_fit o c Sensible.

Definition all_marked n K := forall l, l < height n -> In (Marked n l) K.

Instance fact_lasts f : lasts_on (In f).
Proof. intros K K' More. apply More. Qed.
Instance incl_lasts K : lasts_on (incl K).
Proof. intros ? ? ? ?. eapply incl_tran; eauto. Qed.
Instance safe_lasts R p : lasts_on (safe R p).
Proof. intros K K'. apply safe_later. Qed.
Instance missed_lasts k : lasts_on (missed k).
Proof. intros K K' More (lo & hi & ? & ?). exists lo, hi. auto. Qed.
Instance found_lasts n : lasts_on (found n).
Proof. intros K K' More (? & [] & ? & ? & ?). repeat split; auto. Qed.
Instance chain_lasts l run x : lasts_on (chain l run x).
Proof. intros K K' More. induction run; cbn; auto. intros (? & ? & ? & ?). auto. Qed.
Instance all_marked_lasts n : lasts_on (all_marked n).
Proof. intros K K' More All l Low. now apply More, All. Qed.
Instance marked_above_lasts n l : lasts_on (marked_above n l).
Proof. intros K K' More All ? j ?. now apply More, All. Qed.

Lemma chain_snoc l run curr x K :
  chain l run curr K -> chain l [curr] x K -> chain l (run ++ [curr]) x K.
Proof.
  induction run as [|n run IH]; auto. intros (? & ? & ? & ?) Last. repeat split; auto.
  now destruct run.
Qed.

Lemma owning_same R : owning (owned R) R = R.
Proof. now destruct R. Qed.

(** * What a walk knows *)

Section Walks.
Variable k : Z.
Notation missed := (missed k).

(* A node from which the walk may step down to level l. *)
Definition above l p K := p = head \/
  2 <= p /\ l < height p /\ (key p < k)%Z /\ In (Held p) K /\
  (ordered = true -> forall j, j <= l -> In (On p j) K).

(* The predecessor on level l. *)
Definition before l p K := above l p K /\ (p = head \/ In (On p l) K).

(* The node to look at next.  If the base has led past the key, the key was absent. *)
Definition ahead l x K := met l x K /\ (l = 0 -> (k < low x)%Z -> missed K).

Definition unmarked x K := x = tail \/ 2 <= x /\ In (Held x) K /\ In (Alive x) K /\ In (On x 0) K.

(* The successor: the first node that was seen unmarked and has no lower key. *)
Definition after x K := (k <= key x)%Z /\ unmarked x K.

Definition good_path (known : path) K :=
  forall l, before l (fst (known l)) K /\ unmarked (snd (known l)) K.
Definition decides (known : path) K := let x := snd (known O) in
  (k <= key x)%Z /\ ((k < low x)%Z -> missed K).

Instance above_lasts l p : lasts_on (above l p).
Proof. intros K K' More [|(? & ? & ? & ? & ?)]; [now left | right; auto 8]. Qed.
Instance before_lasts l p : lasts_on (before l p).
Proof. intros K K' More [?%(carry K K' More) [|]]; split; auto. Qed.
Instance ahead_lasts l x : lasts_on (ahead l x).
Proof.
  intros K K' More [Met ?]. split; [|intros; apply (carry K); auto].
  destruct Met as [|(? & ? & ? & ?)]; [now left | right; auto].
Qed.
Instance unmarked_lasts x : lasts_on (unmarked x).
Proof. intros K K' More [|(? & ? & ? & ?)]; [now left | right; auto]. Qed.
Instance after_lasts x : lasts_on (after x).
Proof. now intros K K' More [? ?%(carry K K' More)]. Qed.
Instance path_lasts known : lasts_on (good_path known).
Proof. intros K K' More Good l. split; apply (carry K K' More), Good. Qed.
Instance decides_lasts known : lasts_on (decides known).
Proof. intros K K' More []. split; auto. intros. apply (carry K); auto. Qed.

Lemma above_head l K : above l head K.
Proof. now left. Qed.
Lemma before_head l K : before l head K.
Proof. split; now left. Qed.
Lemma above_lower l p K : above (S l) p K -> above l p K.
Proof. intros [|(? & ? & ? & ? & ?)]; [now left | right]. repeat split; auto. lia. Qed.
Lemma above_held l p K : above l p K -> p = head \/ In (Held p) K.
Proof. unfold above. tauto. Qed.
Lemma above_low l p K : above l p K -> l < height head -> l < height p.
Proof. intros [->|]; tauto. Qed.
Lemma before_above l p K : before l p K -> above l p K.
Proof. now intros []. Qed.
Lemma before_cas l p K : before l p K -> p = head \/ 2 <= p /\ In (Held p) K /\ In (On p l) K.
Proof. unfold before, above. tauto. Qed.
Lemma after_found x K : k = call_key c -> after x K -> (low x <= call_last c)%Z -> found x K.
Proof.
  pose proof (key_is_inner o c Sensible). intros Same [? [->|]] ?; [lia|].
  unfold Steps.found. rewrite <- Same. tauto.
Qed.

Hypothesis Inner : (key head < k <= key tail)%Z.

Lemma after_tail K : after tail K.
Proof. split; [lia | now left]. Qed.
Lemma above_key l p K : above l p K -> (key p < k)%Z.
Proof. intros [->|]; [lia | tauto]. Qed.

Hint Resolve incl_refl above_head before_head after_tail above_held above_low before_above : core.

(** * skl_traverse.c *)

Lemma safe_begin R least rest K :
  (forall l p K', incl K K' -> l < height head -> above l p K' -> safe R (rest (S l) p) K') ->
  safe R (begin o k least rest) K.
Proof.
  intros Rest. pose proof (Heights head). unfold begin. destruct (indexed o).
  - apply safe_ask. intros n K1 ? Held. destruct (Nat.eqb_spec n head); [apply Rest; auto; lia|].
    apply safe_load; [auto | apply Heights|]. intros x m K2 More Loaded.
    apply Rest; [eapply incl_tran; eauto | lia|]. destruct (_ && _) eqn:Usable; auto. unpack.
    destruct Held; [easy | right]. repeat split; auto; [destruct n as [|[|]]; lia | apply Heights|].
    intros _ j ->%Nat.le_0_r. now apply Loaded.
  - apply safe_top. intros top. apply Rest; auto. lia.
Qed.

Lemma safe_may_step_down R n l rest K : above l n K ->
  (forall may K', incl K K' -> (may = true -> before l n K') -> safe R (rest may) K') ->
  safe R (may_step_down n l rest) K.
Proof.
  intros Above Rest. unfold may_step_down.
  destruct (Nat.eqb_spec n head) as [->|]; [now apply Rest|].
  pose proof Above as [|(_ & Low & _ & Held & _)]; [easy|].
  assert (Test : forall K1, incl K K1 -> l = 0 \/ In (Built n) K1 ->
                            safe R (FindNext n l (fun _ m => rest (negb m))) K1).
  { intros K1 More Linked. apply safe_load; auto. intros x m K2 ? Loaded.
    assert (All : incl K K2) by (eapply incl_tran; eauto). apply Rest; auto.
    intros ?%negb_true_iff.
    split; [now apply (carry K) | right; now apply (if_built _ _ _ _ _ _ Loaded)]. }
  destruct (Nat.eqb_spec l 0); auto. apply safe_built; auto. intros [|] K1 ? ?; auto.
  now apply Rest.
Qed.

Lemma safe_descend R l pred back rest K : l < height head -> above l pred K -> above l back K ->
  (forall pred back first K', incl K K' -> before l pred K' -> above l back K' ->
    ahead l first K' ->
                              safe R (rest pred back first) K') ->
  safe R (descend l pred back rest) K.
Proof.
  intros Low Pred Back Rest.
  assert (Through : forall p b K1, incl K K1 -> before l p K1 -> above l b K1 ->
                                   safe R (FindNext p l (fun first _ => rest p b first)) K1).
  { intros p b K1 ? Before ?. apply safe_load; eauto. intros x m K2 ? Loaded.
    pose proof (above_key l p K1 (proj1 Before)).
    destruct (if_reached _ _ _ _ _ _ Loaded) as (? & _ & ? & _); [apply Before | intros ->; lia|].
    catch_up. apply Rest; auto. split; auto. }
  unfold descend. destruct ordered eqn:Ordered.
  - apply Through; auto. split; auto. destruct Pred as [|(_ & _ & _ & _ & ?)]; auto.
  - apply safe_may_step_down; auto. intros [|] K1 More ?; apply (carry K K1 More) in Back; auto.
    apply safe_may_step_down; auto. intros [|] K2 ? ?; apply Through; eauto using incl_tran.
Qed.

(* One hop, which is the same in each walk. *)
Lemma safe_hop R l curr if_marked if_lower otherwise K : ahead l curr K -> curr <> tail ->
  (forall next K', incl K K' -> chain l [curr] next K' -> ahead l next K' ->
                   safe R (if_marked next) K') ->
  (forall next K', incl K K' -> before l curr K' -> ahead l next K' -> safe R (if_lower next) K') ->
  (forall K', incl K K' -> after curr K' -> safe R otherwise K') ->
  safe R (do next marked <- FindNext curr l;
          if marked then if_marked next
          else compare c curr (if (key curr <? k)%Z then if_lower next else otherwise)) K.
Proof.
  intros [[|(? & Low & Held & On)] Missed] NotTail Marked Lower Otherwise; [easy|].
  apply safe_load; auto. intros x m K1 More [IsMarked IsUnmarked _ _ _ Reached].
  destruct Reached as (? & ? & Gap & Levels); auto. destruct m.
  - apply Marked; auto; [cbn; forward; auto|]. split; auto. intros Base Past.
    destruct (Z_lt_le_dec k (low curr)); auto. apply (carry K); auto.
  - destruct IsUnmarked; auto. apply safe_compare; auto. destruct (Z.ltb_spec (key curr) k).
    + apply Lower; auto; split; auto. right. auto 6.
    + apply Otherwise; auto. split; [|right]; auto.
Qed.

Lemma safe_walk_level R l rest K0 :
  (forall pred back run succ K', incl K0 K' -> before l pred K' -> above l back K' ->
     chain l run succ K' -> ahead l succ K' -> after succ K' ->
     safe R (rest pred back run succ) K') ->
  forall rounds pred back run curr K, incl K0 K -> before l pred K -> above l back K ->
  chain l run curr K -> ahead l curr K ->
  safe R (walk_level c k rounds l pred back run curr rest) K.
Proof.
  intros Rest. induction rounds as [|rounds IH]; intros; [constructor|]. cbn [walk_level].
  destruct (Nat.eqb_spec curr tail) as [->|]; [now apply Rest|].
  apply safe_hop; auto; intros; catch_up.
  - apply IH; auto using chain_snoc.
  - apply IH; cbn; auto.
  - now apply Rest.
Qed.

Lemma safe_unlink_run R l pred run succ won lost K : before l pred K -> chain l run succ K ->
  safe R won K -> safe R lost K -> safe R (unlink_run c l pred run succ won lost) K.
Proof.
  intros Before Chain Won Lost. apply safe_unlink; auto using before_cas. clear Before Lost.
  revert K Chain Won. induction run as [|n run IH]; intros K Chain Won;
    [cbn; now rewrite owning_same|].
  destruct Chain as (_ & ? & ? & ?). apply safe_load; auto. intros _ _ K1 ? _. catch_up.
  eapply safe_put; [reflexivity | now apply IH].
Qed.

(* What both traversals do for one level. *)
Definition walks_level (walk : level_walk) :=
  forall R l restart rest K0,
  (forall pred back succ K', incl K0 K' -> before l pred K' -> above l back K' ->
     ahead l succ K' -> after succ K' -> safe R (rest pred back succ) K') ->
  forall pred back first K, incl K0 K -> safe R restart K ->
  before l pred K -> above l back K -> ahead l first K ->
  safe R (walk l pred back first restart rest) K.

Lemma safe_lazy_level : walks_level (lazy_level o c k).
Proof.
  intros R l restart rest K0 Rest p b first K ? ? ? ? ?. apply (safe_walk_level _ _ _ K); cbn; auto.
  intros pred back run succ K1 ? ? ? ? Ahead ?. catch_up.
  assert (safe R (rest pred back succ) K1) by now apply Rest.
  destruct run; auto. apply safe_unlink_run; auto. destruct (Nat.eqb_spec succ tail); auto.
  destruct Ahead as [[|(_ & ? & ? & _)] _]; [easy|].
  apply safe_load; auto. intros _ [|] K2 ? _; now catch_up.
Qed.

Lemma safe_eager_level rounds : walks_level (eager_level c k rounds).
Proof.
  intros R l restart rest K0 Rest. induction rounds as [|rounds IH]; intros; [constructor|].
  cbn [eager_level]. destruct (Nat.eqb_spec first tail) as [->|]; [now apply Rest|].
  apply safe_hop; auto; intros; catch_up; auto using safe_unlink_run.
Qed.

Lemma safe_traverse_levels R restart rest K0 :
  (forall known K', incl K0 K' -> good_path known K' -> decides known K' ->
    safe R (rest known) K') ->
  forall l pred back known K, incl K0 K -> safe R restart K -> l < height head ->
  above l pred K -> above l back K -> good_path known K ->
  safe R (traverse_levels o c k (S l) pred back known restart rest) K.
Proof.
  intros Rest l. induction l as [l IH] using lt_wf_ind. intros p b known K ? ? ? ? ? Good.
  cbn [traverse_levels]. apply safe_descend; auto. intros p' b' first K1 ? ? ? ?. catch_up.
  assert (Walks : walks_level (if lazy o then lazy_level o c k else eager_level c k (fuel o)))
    by (destruct (lazy o); auto using safe_lazy_level, safe_eager_level).
  apply (Walks _ _ _ _ K1); auto. intros pred back succ K2 ? ? ? [_ ?] []. catch_up.
  assert (good_path (set known l (pred, succ)) K2) by (intros j; split_sets; auto).
  destruct l as [|l]; [apply Rest; auto; split; auto|].
  apply IH; auto using above_lower. lia.
Qed.

Lemma safe_traverse R rounds least rest K :
  (forall known K', incl K K' -> good_path known K' -> decides known K' ->
    safe R (rest known) K') ->
  safe R (traverse o c k rounds least rest) K.
Proof.
  intros Rest. induction rounds as [|rounds IH]; [constructor|]. cbn [traverse].
  apply safe_begin. intros l p K1 ? ? ?. catch_up.
  apply (safe_traverse_levels _ _ _ K); auto. split; [auto | now left].
Qed.

Lemma safe_find_below R if_found absent K0 : k = call_key c -> k = call_last c ->
  (forall n K', incl K0 K' -> found n K' -> safe R (if_found n) K') ->
  (forall K', incl K0 K' -> missed K' -> safe R absent K') ->
  forall l pred back K, incl K0 K -> l < height head -> above l pred K -> above l back K ->
  safe R (find_below o c k (S l) pred back if_found absent) K.
Proof.
  intros ? Last Found Absent l. induction l as [l IH] using lt_wf_ind. intros p b K ? ? ? ?.
  cbn [find_below]. apply safe_descend; auto. intros p' b' first K1 ? ? ? ?. catch_up.
  apply (safe_walk_level _ _ _ K1); cbn [chain]; auto.
  intros pred back _ succ K2 ? ? ? _ [_ Missed] After. catch_up.
  destruct (Z.leb_spec (low succ) k); [apply Found, after_found; auto; lia|].
  destruct l as [|l]; [now apply Absent, Missed|].
  apply IH; auto using above_lower. lia.
Qed.

End Walks.

Existing Instances before_lasts path_lasts.
Hint Resolve incl_refl above_held above_low before_above : core.
Notation k := (call_key c).
Notation missed := (missed k).

Lemma inner_key j : (k <= j <= key tail)%Z -> (key head < j <= key tail)%Z.
Proof. pose proof (key_is_inner o c Sensible). lia. Qed.

Lemma inner_call : (key head < k <= key tail)%Z.
Proof. pose proof (key_is_inner o c Sensible). pose proof (low_le_key tail). lia. Qed.

(* The predecessors of the call's first key are before any later key too. *)
Lemma path_for_later j known K : (k <= j)%Z -> good_path k known K -> good_path j known K.
Proof.
  intros ? Good l. destruct (Good l) as [[[|(? & ? & ? & ?)] ?] ?]; repeat split; auto;
    [now left | right]. do 3 (split; auto). lia.
Qed.

(** * Marking and unlinking *)

Lemma safe_mark_node R n l a rest K0 : found n K0 -> l < height n ->
  (forall x lost K, incl K0 K -> safe R lost K -> safe R (CasLink n l x a (rest true) lost) K) ->
  (forall K, incl K0 K -> In (Marked n l) K -> (l = 0 -> adds c = false -> missed K) ->
             safe R (rest false) K) ->
  forall rounds, safe R (mark_node rounds n l a rest) K0.
Proof.
  intros (? & ? & ? & _ & ?) Low Cas Lost. induction rounds as [|rounds IH]; [constructor|].
  apply safe_load; auto. intros x [|] K1 More Loaded; [|apply Cas; auto; now apply (carry K0)].
  apply Lost; auto; [now apply Loaded|]. intros -> ?%(only_inserts_span o c Sensible).
  destruct (if_reached _ _ _ _ _ _ Loaded) as (_ & ? & Gap & _); auto; [lia|].
  apply Gap; auto; [right; split; auto|]; lia.
Qed.

Lemma safe_mark_levels R n rest K0 :
  (forall K', incl K0 K' -> marked_above n 0 K' -> safe R rest K') ->
  forall levels K, incl K0 K -> found n K -> (ordered = true -> StronglySorted gt levels) ->
  (forall l, In l levels -> 0 < l < height n) ->
  (forall l, 0 < l < height n -> In l levels \/ In (Marked n l) K) ->
  safe R (mark_levels o c n levels rest) K.
Proof.
  intros Rest. induction levels as [|l levels IH]; intros K ? Found Down Range Covers.
  { apply Rest; auto. now intros _ j [[]|]%Covers. }
  destruct (Range l); [now left|].
  assert (Next : forall K1, incl K K1 -> In (Marked n l) K1 ->
    safe R (mark_levels o c n levels rest) K1).
  { intros K1 More ?. apply IH; eauto using incl_tran, in_cons; [now apply (carry K)|..].
    - now intros []%Down%StronglySorted_inv.
    - intros j [[<-|]|]%Covers; auto. }
  assert (Above : marked_above n l K).
  { intros [[_ Lower]%Down%StronglySorted_inv|] j ?; [|lia]. rewrite Forall_forall in Lower.
    destruct (Covers j) as [[|?%Lower]|]; auto; lia. }
  cbn [mark_levels]. apply safe_mark_node; auto. intros x lost K1 ? ?.
  apply safe_mark; auto; try (now apply (carry K)); [lia|]. apply Next; auto using incl_tl, in_eq.
Qed.

Lemma safe_mark_upper R n rest K : found n K ->
  (forall K', incl K K' -> marked_above n 0 K' -> safe R rest K') ->
  safe R (mark_levels o c n (mark_order o n) rest) K.
Proof.
  intros Found Rest. destruct (marks_each o c Sensible n) as [_ Each].
  apply (safe_mark_levels _ _ _ K); auto; [apply Sensible | apply Each | left; now apply Each].
Qed.

Lemma marked_all n K K' : incl K K' -> marked_above n 0 K -> In (Marked n 0) K' -> all_marked n K'.
Proof. intros More Above Base [|l] Low; auto. apply More, Above; auto. lia. Qed.

(* A call finishes the marking of a node whose value is gone. *)
Lemma safe_help R n rest K : found n K -> In (Value n None) K ->
  (forall K', incl K K' -> all_marked n K' -> safe R rest K') ->
  safe R (mark_tower o c n (Mark t n 0) (fun _ => rest)) K.
Proof.
  intros Found Gone Rest. apply safe_mark_upper; auto. intros K1 ? Above. catch_up.
  apply safe_mark_node; auto; [apply Heights | |eauto using incl_tran, marked_all].
  intros x lost K2 ? ?. catch_up. apply safe_mark; auto; [apply Heights|].
  apply Rest; [auto using incl_tl | apply (marked_all n K2); auto using incl_tl, in_eq].
Qed.

Lemma safe_node_put R n rest K references : safe R rest K ->
  safe (owning (repeat n references ++ owned R) R) (node_put c n references rest) K.
Proof.
  intros Rest. induction references as [|j IH]; [cbn; now rewrite owning_same|].
  eapply safe_put; [reflexivity | apply IH].
Qed.

Lemma safe_unlink_tower R n known rest : forall levels dropped K, levels <= height n ->
  found n K -> all_marked n K -> good_path k known K -> safe R rest K ->
  safe (owning (repeat n dropped ++ owned R) R) (unlink_tower o c n known levels dropped rest) K.
Proof.
  induction levels as [|l IH]; intros dropped K Low Found Marked Good Rest;
    [now apply safe_node_put|].
  pose proof Found as (_ & ? & Held & _). pose proof (keys_fit o c Sensible n).
  cbn [unlink_tower]. pose proof (Heights n). destruct (Good l) as [Before _].
  assert (Again : safe R (traverse o c (key n) (fuel o) (height n) (fun _ => rest)) K)
    by (apply safe_traverse; [apply inner_key; lia | intros; now catch_up]).
  apply (safe_node_put _ n _ _ dropped) in Again.
  apply safe_load; [eauto | apply (above_low k l _ K); auto; lia|]. intros x m K1 ? _. catch_up.
  destruct (_ || _); auto. apply safe_load; auto. intros succ m' K2 ? Loaded.
  assert (In (Frozen n l succ) K2) by (apply Loaded, (stays_so _ _ _ _ _ _ Loaded), Marked, Low).
  catch_up. apply (safe_unlink o c _ _ l [n] succ); cbn [chain hd]; eauto using before_cas.
  apply (IH (S dropped)); auto. lia.
Qed.

(** * Linking *)

Section Linking.
Hypothesis Adds : adds c = true.

Lemma inner_new : (k <= key new <= key tail)%Z.
Proof.
  destruct (new_has_key o c Sensible Adds) as [<- _]. split; [apply low_le_key | apply Sensible].
Qed.

Let Inner := inner_key _ inner_new.

(* The inserter has a reference for each level that it has yet to link. *)
Definition linking levels aim :=
  Share (Decided None) (repeat new (length levels + inserter_refs o)) levels aim.

Lemma safe_link_level l levels linked marked K0 :
  l < height new -> ~ In l levels -> (ordered = true -> forall j, In j levels -> l < j) ->
  (forall known K', incl K0 K' -> good_path (key new) known K' ->
    safe (linking levels None) (linked known) K') ->
  (forall aim K', incl K0 K' -> safe (linking (l :: levels) aim) marked K') ->
  forall rounds known aim K, incl K0 K -> In (Held new) K -> good_path (key new) known K ->
  safe (linking (l :: levels) aim) (link_level o c rounds l known linked marked) K.
Proof.
  intros Low Once Upward Linked Marked.
  induction rounds as [|rounds IH]; intros known aim K ? ? Good; [constructor|].
  cbn [link_level]. destruct (Good l) as [Before After]. destruct (known l) as [pred succ].
  apply safe_aim_next; [auto | now left | auto | intros; now apply Marked|].
  set (again := traverse _ _ _ _ _ _).
  change (aiming _ _ _) with (linking (l :: levels) (Some (l, succ))).
  assert (Again : safe (linking (l :: levels) (Some (l, succ))) again K)
    by (apply safe_traverse; auto; intros; catch_up; now apply IH).
  assert (Link : (key new < key succ)%Z -> safe (linking (l :: levels) (Some (l, succ)))
                   (CasLink pred l succ (Link t pred new l) (linked known) again) K).
  { intros Other. apply safe_link; auto; [apply before_cas in Before; tauto|].
    split; auto. apply (above_key _ Inner _ _ _ (proj1 Before)). }
  destruct (Nat.eqb_spec succ tail) as [->|].
  { apply Link. destruct (new_has_key o c Sensible Adds), (key_is_inner o c Sensible).
    pose proof (low_le_key tail). lia. }
  destruct After as [|(_ & ? & ? & _)]; [easy|].
  apply safe_compare; auto. destruct (Z.leb_spec (low succ) (key new)); auto.
  apply Link. pose proof (low_le_key succ). lia.
Qed.

Lemma safe_link_levels rest K0 :
  (forall levels aim K', incl K0 K' -> safe (linking levels aim) (rest (length levels)) K') ->
  forall levels known K, incl K0 K -> In (Held new) K -> good_path (key new) known K ->
  NoDup levels -> (forall l, In l levels -> l < height new) ->
  (ordered = true -> StronglySorted lt levels) ->
  safe (linking levels None) (link_levels o c levels known rest) K.
Proof.
  intros Rest. induction levels as [|l levels IH]; intros known K ? ? ? Distinct Low Up;
    [now apply (Rest [])|].
  apply NoDup_cons_iff in Distinct as []. apply (safe_link_level _ _ _ _ K); auto using in_eq.
  - intros [_ Higher]%Up%StronglySorted_inv. now apply Forall_forall.
  - intros. catch_up. apply IH; auto using in_cons. now intros []%Up%StronglySorted_inv.
  - intros. catch_up. now apply Rest.
Qed.

Lemma safe_link_tower known K : In (Held new) K -> good_path (key new) known K ->
  safe (linking (link_order o) None) (link_tower o c known (leave c None)) K.
Proof.
  intros Held Good. destruct (links_each o c Sensible) as [Distinct Each].
  apply (safe_link_levels _ K); auto; [|intros l ?%Each; lia | apply Sensible].
  intros levels aim K1 ?. catch_up. cbn zeta. set (finish := node_put _ _ _ _).
  assert (Finish : safe (linking levels aim) finish K1).
  { unfold linking. rewrite <- (app_nil_r (repeat _ _)).
    apply (safe_node_put (Share (Decided None) [] levels aim)).
    apply safe_load; [auto | apply Heights|].
    intros _ [|] K2 _ _; [apply safe_traverse; auto; intros|]; now apply safe_leave. }
  destruct (_ && _) eqn:Built; auto. apply andb_prop in Built as [All%Nat.eqb_eq One%Nat.eqb_eq].
  apply length_zero_iff_nil in All as ->. apply safe_set_built; auto. cbn. rewrite One. now left.
Qed.

End Linking.

(** * The calls *)

Notation start := (Share Running [] (0 :: link_order o) None).

Lemma safe_absent K : adds c = false -> missed K -> safe start (miss c) K.
Proof. intros. apply safe_miss; auto. now apply safe_leave. Qed.

Lemma safe_search K : adds c = false -> safe start (search o c) K.
Proof.
  intros Reads. apply (safe_begin _ inner_call). intros l p K1 _ ? ?.
  apply (safe_find_below _ inner_call _ _ _ K1); auto using safe_absent, above_head;
    [now apply Sensible|].
  intros. apply safe_swap_value; auto using safe_absent. intros. now apply safe_leave.
Qed.

(* Both deletes begin in this way. *)
Lemma safe_locate rest K : adds c = false ->
  (forall known K', good_path k known K' -> found (snd (known 0)) K' ->
                    safe start (rest known) K') ->
  safe start (do known <- traverse o c k (fuel o) 0;
              if (k <? low (snd (known O)))%Z then miss c else rest known) K.
Proof.
  intros Reads Rest. apply (safe_traverse _ inner_call). intros known K1 _ Good [].
  destruct (Good 0), (Z.ltb_spec k (low (snd (known O)))); auto using safe_absent.
  apply Rest, (after_found k); auto; [now split | now rewrite <- (only_inserts_span o c)].
Qed.

Lemma safe_cleanup R n known rest K : found n K -> all_marked n K -> good_path k known K ->
  safe R rest K -> safe R (unlink_tower o c n known (height n) 0 rest) K.
Proof.
  intros Found ? ? ?. rewrite <- (owning_same R).
  apply (safe_unlink_tower R n known rest _ 0); auto.
Qed.

Lemma safe_remove K : call_verb c = Remove -> safe start (delete o c) K.
Proof.
  intros Verb. assert (Reads : adds c = false) by (unfold adds; now rewrite Verb).
  apply safe_locate; auto. intros known K1 Good Found. set (n := snd (known 0)) in *.
  apply safe_mark_upper; auto. intros K2 ? Above. catch_up.
  apply safe_mark_node; auto using safe_absent; [apply Heights|].
  intros x lost K3 ? ?. catch_up. apply safe_delete; auto.
  assert (More : incl K3 (Marked n 0 :: K3)) by auto using incl_tl.
  pose proof (marked_all n _ _ More Above (in_eq _ _)). catch_up.
  apply safe_swap_value; auto; intros; catch_up; apply safe_cleanup; auto; [|now apply safe_leave].
  apply safe_miss; [auto | right; now exists n | now apply safe_leave].
Qed.

Lemma safe_delete_if K e : call_verb c = DeleteIf e -> safe start (delete_if o c) K.
Proof.
  intros Verb. assert (Reads : adds c = false) by (unfold adds; now rewrite Verb).
  apply safe_locate; auto. intros known K1 Good Found.
  apply safe_swap_value; auto using safe_absent. unfold only_reads. rewrite Verb. cbn [written].
  intros v K2 ? Gone. catch_up. destruct (v =? e)%Z; [|now apply safe_leave].
  apply safe_help; auto. intros. catch_up. apply safe_cleanup; auto. now apply safe_leave.
Qed.

Lemma safe_insert rounds : adds c = true -> forall K, safe start (insert o c rounds) K.
Proof.
  intros Adds. induction rounds as [|rounds IH]; intros K; [constructor|].
  apply (safe_traverse _ inner_call). intros known K1 _ Good [? _].
  destruct (Good 0) as [[Above _] After]. destruct (known O) as [pred succ]. cbn [fst snd] in *.
  destruct (Z.leb_spec (low succ) (call_last c)).
  - assert (found succ K1) by now apply (after_found k).
    apply safe_swap_value; auto; intros; [|now apply safe_leave]. catch_up. apply safe_help; auto.
  - apply safe_add; eauto; [now apply (above_key _ inner_call) in Above|].
    intros. catch_up. apply safe_link_tower, path_for_later; auto. now apply inner_new.
Qed.

Lemma safe_template : safe_from o c (ready o c Idle) (template o c).
Proof.
  apply safe_start; auto. destruct (call_verb c) eqn:Verb; eauto using safe_remove, safe_delete_if;
    first [apply safe_search; unfold adds; now rewrite Verb | apply safe_insert; unfold adds;
      now rewrite Verb].
Qed.

End Program.

Theorem template_is_never_refused `{execution} : template_is_allowed.
Proof.
  intros o c i p choice Sensible Follows.
  assert (exists P : state -> Prop, P (instant i) /\ safe_from o c P p) as (P & Now & Safe).
  { induction Follows as [i ? ? ?|i p pick _ (P & Now & Safe) Step|i p _ (P & Now & Safe) Foreign].
    - exists (ready o c Idle). now split; [|apply safe_template].
    - destruct Safe as [| |p _ Goes]; [exists (fun _ => True); split; constructor ..|].
      rewrite instant_S, Step. apply Goes; auto using always_well_formed, always_counted.
    - destruct Safe as [| |p Stable Goes]; [exists (fun _ => True); split; constructor ..|].
      exists P. split; [|now constructor]. rewrite instant_S.
      apply Stable; auto using always_well_formed, always_counted, step_ok. }
  destruct Safe as [| |p _ Goes]; auto. apply Goes; auto using always_well_formed, always_counted.
Qed.
