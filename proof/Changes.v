(* SPDX-License-Identifier: GPL-2.0-only *)
(* Counting changes.  Between two of them the map stands still, and each uses something up:
   a call's one decision, or a node's one link, mark or unlinking on a level. *)
From Skl Require Export Leaks.

Notation changes := (so_far is_change).
Notation aims := (so_far is_aim).

Inductive ticket :=
| Decision (c : call)
| Linking (n : node) (l : nat)
| Marking (n : node) (l : nat)
| Unlinking (n : node) (l : nat).

Definition uses_up a :=
  match a with
  | Add c _ _ _ | Access c _ => [Decision c]
  | Link _ _ n l => [Linking n l]
  | Mark _ n l => [Marking n l]
  | Delete _ n => [Marking n 0]
  | Unlink _ _ l (n :: _) _ => [Unlinking n l]
  | _ => []
  end.

Section Changes.
Context `{execution}.

Lemma so_far_S counts i : so_far counts (S i) = so_far counts i + if counts (step i) then 1 else 0.
Proof. unfold so_far. rewrite seq_S, map_app, filter_app, app_length. cbn. now destruct counts. Qed.

Lemma so_far_later counts i j : i <= j -> so_far counts i <= so_far counts j.
Proof. induction 1; rewrite ?so_far_S; lia. Qed.

(** * Between changes *)

(* An Aim moves only a link that its level does not have yet. *)
Definition alike (no_aim : Prop) s s' := forall l n,
  linked (level s' l) n = linked (level s l) n /\ marked (level s' l) n = marked (level s l) n /\
  value s' n = value s n /\
  (linked (level s l) n = true \/ no_aim -> next (level s' l) n = next (level s l) n).

Lemma step_alike i : is_change (step i) = false ->
  alike (is_aim (step i) = false) (instant i) (instant (S i)).
Proof.
  pose proof (step_ok i) as Ok. rewrite instant_S. intros Calm k m.
  destruct (step i); try easy; cbn [perform level level_after value value_after is_aim].
  - guards. split_sets; cbn; auto. split_sets; auto. repeat split; auto. intros [|]; congruence.
  - destruct run; [|easy]. guards. cbn [frozen_run] in *. unpack. split_sets; cbn; auto.
    split_sets; auto.
Qed.

Lemma stands_still i j :
  changes i = changes j -> alike (aims i = aims j) (instant i) (instant j).
Proof.
  assert (Onward : forall i j, i <= j -> changes i = changes j ->
                               alike (aims i = aims j) (instant i) (instant j)).
  { clear. induction 1 as [|j Le IH]; [easy|]. rewrite !so_far_S. intros Same l n.
    pose proof (so_far_later is_change i j Le). pose proof (so_far_later is_aim i j Le).
    pose proof (step_alike j) as Step. destruct (is_change (step j)); [lia|].
    destruct (Step eq_refl l n) as (-> & -> & -> & Last), (IH ltac:(lia) l n)
      as (Linked & ? & ? & Next).
    repeat split; auto. intros [|]; rewrite Last, Next; rewrite ?Linked; auto; right;
      destruct (is_aim (step j)); auto; lia. }
  intros Same. destruct (Nat.le_ge_cases i j) as [|Le]; auto. intros l n.
  destruct (Onward j i Le (eq_sym Same) l n) as (Linked & ? & ? & Next). rewrite Linked.
  repeat split; auto. intros [|]; symmetry; auto.
Qed.

(** * How many there can be *)

(* What the steps so far have given rise to, last first. *)
Fixpoint gather {A} (from : action -> list A) now :=
  match now with 0 => [] | S i => from (step i) ++ gather from i end.

Lemma in_gather A (from : action -> list A) now x :
  In x (gather from now) <-> exists i, i < now /\ In x (from (step i)).
Proof.
  induction now as [|now IH]; cbn; [split; [easy | now intros (? & ? & _)]|].
  rewrite in_app_iff, IH. split.
  - intros [|(i & ? & ?)]; eauto.
  - intros (i & ? & ?). destruct (Nat.eq_dec i now) as [->|]; auto. right. exists i. split; auto.
    lia.
Qed.

Lemma gather_length A (from : action -> list A) (counts : action -> bool) now :
  (forall a, length (from a) = if counts a then 1 else 0) ->
  length (gather from now) = so_far counts now.
Proof. intros Each. induction now; auto. cbn [gather]. rewrite so_far_S, app_length, Each. lia. Qed.

Definition added := gather (fun a => match a with Add _ _ n _ => [n] | _ => [] end).
Definition made := gather (fun a => match a with Call c => [c] | _ => [] end).

Lemma linked_added now n : linked (base (instant now)) n = true -> 2 <= n -> In n (added now).
Proof.
  induction now as [|i IH]; [rewrite instant_0; cbn; intros; unpack; lia|]. rewrite instant_S.
  unfold added. cbn [gather].
  intros [|[(_ & c & p & spare & ->)|(t & p & Step)]]%newly_linked ?; auto using in_or_app, in_eq.
  pose proof (step_ok i) as Ok. rewrite Step in Ok. guards.
  eauto 6 using in_or_app, touched_inserted, always_well_formed.
Qed.

Lemma added_are_changes now : length (added now) <= changes now.
Proof.
  induction now as [|i IH]; auto. unfold added in *. cbn [gather]. rewrite so_far_S, app_length.
  destruct (step i); cbn; lia.
Qed.

Definition spent i ticket := let s := instant i in
  match ticket with
  | Decision c => exists r, phase s c = Decided r
  | Linking n l => linked (level s l) n = true
  | Marking n l => marked (level s l) n = true
  | Unlinking n l => linked (level s l) n = true /\ listed (level s l) n = false
  end.

Lemma stays_spent i j ticket : i <= j -> spent i ticket -> spent j ticket.
Proof.
  intros Le. destruct ticket; cbn; eauto using linked_later, marked_later.
  - intros [r ?]. eauto using decided_later.
  - intros [Linked Off]. split; [eauto using linked_later|]. apply not_true_is_false. intros On.
    destruct (relisted i j n l) as (m & [] & Fresh & _); auto.
    now rewrite (linked_later i) in Fresh.
Qed.

Definition exists_by now ticket :=
  match ticket with
  | Decision c => In c (made now)
  | Linking n l | Marking n l | Unlinking n l => In n (added now) /\ l < height n
  end.

Lemma phase_made i c : phase (instant i) c <> Idle -> In c (made i).
Proof.
  intros (j & Step & _ & ?)%began_after_call. apply in_gather. exists j. rewrite Step. cbn. auto.
Qed.

Lemma step_spends i ticket : In ticket (uses_up (step i)) ->
  exists_by i ticket /\ ~ spent i ticket /\ spent (S i) ticket.
Proof.
  pose proof (step_ok i) as Ok. pose proof (always_well_formed i) as WF. unfold spent.
  rewrite instant_S.
  destruct (step i); try easy; try destruct run as [|n run]; cbn [uses_up]; intros Used;
    learned_cases;
    cbn [exists_by perform level level_after phase phase_after]; rewrite set_same.
  1: guards; repeat split; [apply phase_made | intros [] | eauto]; congruence.
  1-3: guards; cbn; rewrite set_same; repeat split; eauto using linked_added, touched_inserted;
    congruence.
  - apply run_members in Ok as (_ & Holds & Members); auto using always_counted.
    destruct (proj1 (Members n) (in_eq _ _)) as [Listed Between].
    pose proof (listed_linked _ (always_sorted i l) n Listed).
    assert (2 <= n) by (eapply listed_held; eauto using always_counted, in_eq).
    repeat split; eauto using linked_added, base_linked_first, within_height;
      [intros []; congruence|].
    apply not_true_is_false. rewrite listed_unlink. tauto.
  - apply access_guard in Ok as (_ & _ & [[Phase _]|Phase]);
      repeat split; eauto; try apply phase_made; rewrite Phase; easy || now intros [].
Qed.

Lemma tickets_distinct now : NoDup (gather uses_up now).
Proof.
  induction now as [|i IH]; [constructor|]. cbn [gather]. pose proof (step_spends i) as Spends.
  assert (uses_up (step i) = [] \/ exists ticket, uses_up (step i) = [ticket]) as [->|[ticket One]];
    auto.
  { destruct (step i); try destruct run; cbn; eauto. }
  rewrite One in *. constructor; auto. intros (j & ? & (_ & _ & Spent)%step_spends)%in_gather.
  apply (Spends ticket (in_eq _ _)), (stays_spent (S j)); auto.
Qed.

Lemma tickets_exist now ticket : In ticket (gather uses_up now) -> exists_by now ticket.
Proof.
  intros (i & ? & [Exists _]%step_spends)%in_gather.
  assert (Grows : forall from n, In n (gather from i) -> In n (@gather nat from now)).
  { intros from n (j & ? & ?)%in_gather. apply in_gather. exists j. split; auto. lia. }
  destruct ticket; cbn in *; unpack; repeat split; auto; now apply Grows.
Qed.

(* Each Add is the one decision of a call. *)
Lemma added_need_calls now : length (added now) <= length (made now).
Proof.
  set (adders := gather (fun a => match a with Add c _ _ _ => [c] | _ => [] end)).
  assert (length (adders now) = length (added now) /\ NoDup (adders now) /\
          forall c, In c (adders now) ->
          In (Decision c) (gather uses_up now)) as (<- & ? & Decides).
  { induction now as [|i (? & ? & Decides)]; [repeat split; now try constructor|].
    pose proof (tickets_distinct (S i)) as Distinct. unfold adders, added in *. cbn [gather] in *.
    destruct (step i); auto 6 using in_or_app. apply NoDup_cons_iff in Distinct as [].
    cbn. repeat split; [lia | constructor; auto | intros ? [->|]; auto]. }
  apply NoDup_incl_length; auto. intros c. now intros ?%Decides%tickets_exist.
Qed.

Theorem changes_are_bounded : changes_need_calls.
Proof.
  intros Heights now. set (places := list_prod (added now) (seq 0 (height head))).
  set (each (kind : node -> nat -> ticket) := map (fun p => kind (fst p) (snd p)) places).
  assert (Each : forall kind n l, In n (added now) /\ l < height n -> In (kind n l) (each kind)).
  { intros kind n l []. apply in_map_iff. exists (n, l). split; auto.
    apply in_prod, in_seq; auto. specialize (Heights n). lia. }
  assert (Bound : length (gather uses_up now) <=
                  length (map Decision
                    (made now) ++ each Linking ++ each Marking ++ each Unlinking)).
  { apply NoDup_incl_length; [apply tickets_distinct|]. intros ticket Exists%tickets_exist.
    rewrite !in_app_iff. destruct ticket; auto using in_map. }
  unfold each, places in Bound. rewrite !app_length, !map_length, prod_length, seq_length in Bound.
  rewrite (gather_length _ _ is_change) in Bound by (intros []; try destruct run; reflexivity).
  pose proof (added_need_calls now). unfold made in *.
  rewrite (gather_length _ _ is_call) in * by now intros []. nia.
Qed.

End Changes.
