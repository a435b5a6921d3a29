(* SPDX-License-Identifier: GPL-2.0-only *)
(* Theorem 2.  The order is built along the execution, as a block of calls for each step.
   A call that commits goes into one of three places:

   - the block of this very step, if it adds a node, marks one, or accesses a live value;
   - the front of a past block, if it has seen in hindsight that its key was absent;
   - the block of a mark, just before the Remove, if it accesses that node's value late. *)
From Skl Require Export Calls.

Section Linearizable.
Context `{execution}.

Lemma in_sequence_from result calls (old old' new : abstract_map) : (forall k, old' k = old k) ->
  in_sequence result old calls new -> in_sequence result old' calls new.
Proof.
  intros Same. destruct calls as [|c calls]; cbn; [congruence|]. intros (mid & Alone & ?).
  exists mid. split; auto. unfold alone, has, fill in *.
  destruct (result c); now setoid_rewrite Same.
Qed.

Lemma in_sequence_app result front back : forall old new,
  in_sequence result old (front ++ back) new <->
  exists mid, in_sequence result old front mid /\ in_sequence result mid back new.
Proof.
  induction front as [|c front IH]; intros old new; cbn.
  - split; [eauto | intros (mid & Same & Back)]. now apply (in_sequence_from _ _ mid).
  - setoid_rewrite IH. split; [intros (? & ? & ? & ? & ?) | intros (? & (? & ? & ?) & ?)]; eauto 6.
Qed.

Lemma in_sequence_same result result' calls : (forall c, In c calls -> result' c = result c) ->
  forall old new, in_sequence result old calls new -> in_sequence result' old calls new.
Proof.
  induction calls as [|c calls IH]; cbn; auto. intros Same old new (mid & ? & ?).
  exists mid. rewrite Same; auto.
Qed.

(* Each committed call is in one block, and a Remove ends the block of its mark. *)
Record placement now (block : nat -> list call) := {
  distinct i : NoDup (block i);
  once i j c : In c (block i) -> In c (block j) -> i = j;
  placed i c : In c (block i) -> i < now /\ called c i /\ committed now c;
  complete j c : j <= now -> committed j c -> exists i, i < j /\ In c (block i);
  marker_last i c n : i < now -> step i = Delete c n -> exists front, block i = front ++ [c]
}.

(* With the results as they stand now, these calls make the change of step i. *)
Definition explains now calls i :=
  in_sequence (result_at now) (contents (instant i)) calls (contents (instant (S i))).

Definition ordered_upto now :=
  exists block, placement now block /\ forall i, i < now -> explains now (block i) i.

Section OneStep.
Variables (now : nat) (block : nat -> list call).
Hypothesis Placed : placement now block.
Hypothesis Explained : forall i, i < now -> explains now (block i) i.
Notation s := (instant now).

Definition quiet := contents (instant (S now)) = contents s.

(* This step is a late access to the node that step i marked. *)
Definition disturbs i :=
  exists c d n, step now = Access c n /\ phase s c = Running /\ step i = Delete d n /\ i < now.

Lemma block_now : block now = [].
Proof.
  pose proof (placed _ _ Placed now) as Early. destruct (block now) as [|c]; auto.
  destruct (Early c); [now left | lia].
Qed.

Lemma marker_block i d n : In d (block i) -> phase s d = Marker n -> step i = Delete d n /\ i < now.
Proof.
  intros Member (j & Before & Step)%marker_deleted.
  destruct (marker_last _ _ Placed j d n) as [front Block]; auto.
  rewrite (once _ _ Placed i j d); auto. rewrite Block. apply in_elt.
Qed.

Lemma block_stands i : i < now \/ i = now /\ quiet -> ~ disturbs i -> explains (S now) (block i) i.
Proof.
  intros [Past|[-> Quiet]] Calm; [|unfold explains; now rewrite block_now, Quiet].
  apply (in_sequence_same (result_at now)), Explained, Past. intros d Member.
  destruct (result_step now d) as [|(c & n & ? & ? & Phase)]; auto;
    [now apply (placed _ _ Placed i)|].
  destruct Calm. exists c, d, n. auto using marker_block.
Qed.

Lemma nobody_commits : (forall c, ~ commits now c) -> quiet -> ordered_upto (S now).
Proof.
  intros Nobody Quiet. exists block. split; [split; try apply Placed|].
  - intros i c (? & ? & ?)%(placed _ _ Placed). rewrite committed_step. auto.
  - intros j c [Le| ->]%Nat.le_succ_r; [now apply Placed|].
    intros [Old|[]%Nobody]%committed_step.
    destruct (complete _ _ Placed now c) as (i & ? & ?); eauto.
  - intros i c n [Past| ->]%Nat.lt_succ_r%Nat.lt_eq_cases Step;
      [now apply (marker_last _ _ Placed i c n)|].
    pose proof (step_ok now) as Ok. destruct (Nobody c). unfold commits. rewrite Step in *.
    now guards.
  - intros i Range. apply block_stands; [destruct (Nat.eq_dec i now); auto; left; lia|].
    intros (c & _ & n & Step & ? & _). apply (Nobody c). now split; rewrite ?Step.
Qed.

Section OneCall.
Variables (c : call) (i : nat) (front back : list call).
Hypothesis Commits : commits now c.
Hypothesis InCall : began s c <= i <= now \/ i = now.
Hypothesis Split : block i = front ++ back.
Hypothesis MarkerStays :
  forall d n, step i = Delete d n -> exists rest, front ++ c :: back = rest ++ [d].
Hypothesis Quiet : i = now \/ quiet /\ forall d n, step now <> Delete d n.

Lemma still_placed : placement (S now) (set block i (front ++ c :: back)).
Proof.
  assert (New : forall j, ~ In c (block j)).
  { intros j (_ & _ & Old)%(placed _ _ Placed). unfold committed in Old.
    now rewrite (proj1 Commits) in Old. }
  assert (Members : forall j d,
    In d (set block i (front ++ c :: back) j) <-> j = i /\ d = c \/ In d (block j)).
  { intros j d. unfold set. destruct (Nat.eqb_spec j i) as [->|]; [|tauto].
    rewrite Split, !in_app_iff. cbn. intuition auto. }
  split.
  - intros j. unfold set. destruct (j =? i); [|apply Placed].
    apply (NoDup_Add (Add_app c front back)). rewrite <- Split. split; [apply Placed | apply New].
  - intros j k d [[-> ->]|J]%Members [[-> Same]|K]%Members; subst; eauto using once;
      edestruct New; eauto.
  - intros j d [[-> ->]|(? & ? & ?)%(placed _ _ Placed)]%Members; rewrite committed_step; auto.
    repeat split; auto; [lia|]. apply (called_since now); [apply Commits | lia].
  - intros j d Le Committed.
    assert (d = c /\ j = S now \/ exists k, k < j /\ In d (block k)) as [[-> ->]|(k & ? & ?)].
    + apply Nat.le_succ_r in Le as [| ->]; [right; now apply Placed|].
      apply committed_step in Committed as [|[_ Also]].
      * destruct (complete _ _ Placed now d) as (k & ? & ?); eauto 6.
      * left. destruct Commits. now destruct (step now); subst.
    + exists i. rewrite Members. split; auto. lia.
    + exists k. rewrite Members. auto.
  - intros j d n Range Step. unfold set. destruct (Nat.eqb_spec j i) as [->|]; eauto.
    apply (marker_last _ _ Placed j d n); auto. destruct (Nat.eq_dec j now) as [->|]; [|lia].
    destruct Quiet as [|[_ Not]]; [congruence | now apply Not in Step].
Qed.

Lemma call_joins : (forall j, disturbs j -> j = i) -> explains (S now) (front ++ c :: back) i ->
  ordered_upto (S now).
Proof.
  intros Only Explains. eexists. split; [apply still_placed|].
  intros j Range. unfold set. destruct (Nat.eqb_spec j i) as [->|]; auto.
  apply block_stands; auto. destruct (Nat.eq_dec j now), Quiet as [|[]]; auto; left; lia.
Qed.

End OneCall.

(* The call takes effect at this step, alone. *)
Lemma takes_effect_now c : commits now c -> (forall j, ~ disturbs j) ->
  alone c (result_at (S now) c) (contents s) (contents (instant (S now))) -> ordered_upto (S now).
Proof.
  intros Commits Calm Alone. apply (call_joins c now [] []); auto using block_now.
  - intros d n Step. destruct Commits as [_ Who]. rewrite Step in Who. subst. now exists [].
  - now intros j ?%Calm.
  - now exists (contents (instant (S now))).
Qed.

Lemma add_is_ordered c p n spare : step now = Add c p n spare -> ordered_upto (S now).
Proof.
  intros Step. pose proof (step_ok now) as Ok. rewrite Step in Ok. guards.
  apply (takes_effect_now c); unfold commits, disturbs, result_at; rewrite ?instant_S, Step; auto.
  - now intros j (? & ? & ? & ? & _).
  - cbn -[written]. rewrite set_same, written_effect. split; [intros k ? | congruence].
    apply (link_is_gap now p); try lia. apply alive_listed.
    split; eauto using touched_inserted, always_well_formed.
Qed.

Lemma delete_is_ordered c n : step now = Delete c n -> ordered_upto (S now).
Proof.
  intros Step. destruct (delete_step now c n Step) as (Verb & Key & Alive & _).
  pose proof (step_ok now) as Ok. rewrite Step in Ok. guards.
  apply (takes_effect_now c); unfold commits, disturbs, result_at; rewrite ?instant_S, Step; auto.
  - now intros j (? & ? & ? & ? & _).
  - cbn. rewrite set_same. destruct (value s n) eqn:Value; cbn; rewrite Verb.
    + now split; [apply alive_stored|].
    + assert (Absent : forall k, (low n <= k <= key n)%Z -> contents s k = None).
      { intros. now rewrite (alive_value s (always_represents now) n), Value. }
      split; intros k; [intro | split_fills; auto; try lia; symmetry]; apply Absent; lia.
Qed.

(* This and the late access are where an insert is refused. *)
Lemma live_access_is_ordered c n : step now = Access c n -> phase s c = Running ->
  marked (base s) n = false -> ordered_upto (S now).
Proof.
  intros Step Running Unmarked. pose proof (step_ok now) as Ok. rewrite Step in Ok.
  apply access_guard in Ok as (Key & Valued & _).
  destruct (valued_inserted s (always_well_formed now) n Valued) as [Linked _].
  apply (takes_effect_now c); unfold commits, disturbs, result_at; rewrite ?instant_S, Step; auto.
  - intros j (? & d & ? & [= <- <-] & _ & Deletes & Past).
    now rewrite (deleted_is_marked j now d n) in Unmarked.
  - cbn -[written]. rewrite set_same, Unmarked, written_effect.
    destruct (value s n) eqn:Value; [|easy].
    now split; [apply alive_stored|].
Qed.

(* The call saw n alive, and n still has a value, so a Remove has marked it meanwhile. *)
Lemma marked_meanwhile n since : was_true (Alive n) since now -> marked (base s) n = true ->
  value s n <> None -> exists i d, since <= i < now /\ step i = Delete d n.
Proof.
  intros (j & ? & Linked & Unmarked) Marked Valued.
  destruct (marking_step j now 0 n) as (i & ? & Before & After & _); auto; [lia|].
  rewrite instant_S in After. apply newly_marked in After as [|[[t Step]|(_ & d & Step)]].
  - congruence.
  - pose proof (step_ok i) as Ok. rewrite Step in Ok. apply andb_prop in Ok as [_ Saw].
    apply saw_lasting in Saw as []; auto using always_well_formed.
    destruct Valued. apply (gone_later i); auto. lia.
  - exists i, d. split; auto. lia.
Qed.

Lemma late_access_is_ordered c n : step now = Access c n -> phase s c = Running ->
  marked (base s) n = true -> ordered_upto (S now).
Proof.
  intros Step Running Marked. pose proof (step_ok now) as Ok. rewrite Step in Ok.
  apply access_guard in Ok as (Key & Valued & [[_ Saw%saw_was_true]|]); [|congruence].
  destruct (marked_meanwhile n _ Saw Marked Valued) as (i & d & [Since Past] & Deletes).
  pose proof (marker_waits i now d n Deletes Past Valued) as Waits.
  destruct (marker_last _ _ Placed i d n) as [front Block]; auto.
  destruct (delete_step i d n Deletes) as (Verb & SameKey & _).
  apply (call_joins c i front [d]); auto; try lia.
  - now split; rewrite ?Step.
  - intros d' n' Too. exists (front ++ [c]). rewrite <- app_assoc. cbn. congruence.
  - right. unfold quiet. rewrite instant_S, Step. cbn. now rewrite Marked.
  - intros j (? & d' & n' & Also & _ & Too & _). apply (deleted_once j i d' d n); congruence.
  - specialize (Explained i Past). unfold explains in *. rewrite Block in Explained.
    apply in_sequence_app in Explained as (mid & Front & Last). apply in_sequence_app. exists mid.
    split.
    + (* The calls before these two keep their results. *)
      revert Front. apply in_sequence_same. intros e Member.
      assert (InBlock : In e (block i)) by (rewrite Block; auto using in_or_app).
      destruct (result_step now e) as [|(? & m & _ & _ & Phase)]; auto;
        [now apply (placed _ _ Placed i)|].
      destruct (marker_block i e m InBlock Phase) as [Too _]. replace e with d in * by congruence.
      pose proof (distinct _ _ Placed i) as Distinct. rewrite Block in Distinct.
      apply NoDup_remove_2 in Distinct as []. auto using in_or_app.
    + (* c gets the value that the Remove had, and the Remove gets what c leaves. *)
      revert Last. cbn [in_sequence]. unfold result_at.
      rewrite (instant_S now), Step.
      cbn [perform phase phase_after value value_after].
      rewrite set_same, (set_other _ _ c _ d), Waits, set_same, written_effect by congruence.
      destruct (value s n) as [v|]; [|easy]. set (left := effect _ (Some v)).
      cbn [entry_at option_map alone first_key last_key its_value]. rewrite Verb.
      intros (new & (Has & ? & New) & Same). exists (fill mid (low n) (key n) left).
      split; [easy|]. exists new. split; auto. pose proof (low_le_key n).
      destruct left; cbn; rewrite Verb; repeat split; cbn; auto; try lia; intros k;
        rewrite ?New; unfold covers; cbn; split_fills; auto; lia.
Qed.

Lemma miss_is_ordered c : step now = Miss c -> phase s c = Running -> ordered_upto (S now).
Proof.
  intros Step Running. pose proof (step_ok now) as Ok. rewrite Step in Ok. cbn [allowed] in Ok.
  rewrite Running in Ok.
  apply andb_prop in Ok
    as [Reads ([lo hi] & (i & Range & Absent)%empty_span_was_true & Within)%existsb_exists].
  unfold adds, within in *. cbn [fst snd] in Within. unpack.
  assert (Quiet : quiet) by (unfold quiet; now rewrite instant_S, Step).
  assert (Calm : forall j, ~ disturbs j) by (intros j (? & ? & ? & ? & _); congruence).
  apply (call_joins c i [] (block i)); auto.
  - now split; rewrite ?Step.
  - intros d n Deletes. destruct (marker_last _ _ Placed i d n) as [front ->]; auto.
    + destruct (Nat.eq_dec i now); [congruence | lia].
    + now exists (c :: front).
  - right. now rewrite Step.
  - now intros j ?%Calm.
  - assert (Rest : explains (S now) (block i) i).
    { apply block_stands; auto. destruct (Nat.eq_dec i now); auto. left. lia. }
    exists (contents (instant i)). split; auto. unfold result_at. rewrite instant_S, Step. cbn.
    rewrite set_same. cbn. rewrite <- written_effect, Reads.
    split; intros k; [intro | split_fills; auto]; apply Absent; lia.
Qed.

Lemma step_is_ordered : ordered_upto (S now).
Proof.
  pose proof (step_ok now) as Ok. pose proof nobody_commits as Nobody.
  unfold commits, quiet in Nobody. rewrite instant_S in Nobody.
  destruct (step now) eqn:Step; try solve [apply Nobody; [tauto | reflexivity]].
  - eapply add_is_ordered, Step.
  - eapply delete_is_ordered, Step.
  - apply access_guard in Ok as (_ & _ & [[Running _]|Waits]).
    + destruct (marked (base s) n) eqn:M;
        eauto using live_access_is_ordered, late_access_is_ordered.
    + apply Nobody; [intros d []; congruence|]. apply marker_deleted in Waits as (i & ? & ?).
      cbn. now rewrite (deleted_is_marked i now c n).
  - destruct (progress_eq (phase s c) Running); [now apply (miss_is_ordered c)|].
    apply Nobody; [intros d []; congruence | reflexivity].
Qed.

End OneStep.

Lemma always_ordered now : ordered_upto now.
Proof.
  induction now as [|now (block & Placed & Explained)]; [|now apply (step_is_ordered now block)].
  exists (fun _ => []). split; [split|]; try easy; auto using NoDup_nil.
  now intros j c ->%Nat.le_0_r.
Qed.

Theorem calls_are_linearizable : linearizable.
Proof.
  intros now. destruct (always_ordered now) as (block & Placed & Explained).
  exists block, (result_at now). split; [intros; now apply Explained|].
  do 3 (split; [apply Placed|]). intros j c r Past Step.
  pose proof (step_ok j) as Ok. rewrite Step in Ok. guards. split.
  - unfold result_at. rewrite (decided_later j now c r); auto. lia.
  - apply (complete _ _ Placed); [lia|]. unfold committed. now replace (phase _ c) with (Decided r).
Qed.

End Linearizable.
