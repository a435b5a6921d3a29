(* SPDX-License-Identifier: GPL-2.0-only *)
(* The abstract map is the values of the unmarked nodes. *)
From Skl Require Export History.

Section Contents.
Context `{execution}.

(* Add, Delete and Access change the node and the map together.  The only other action
   that marks the base is a helper's, and that node has no value. *)
Record represents s := {
  alive_value n : alive s n -> contents s (key n) = value s n;
  present_alive k : contents s k <> None -> exists n, alive s n /\ key n = k
}.

Lemma alive_unique s n m : well_formed s -> alive s n -> alive s m -> key n = key m -> n = m.
Proof.
  intros WF [] []. pose proof (levels_sorted s WF 0).
  apply (one_per_key (base s)); eauto using unmarked_listed.
Qed.

Lemma represents_step s a :
  well_formed s -> allowed s a = true -> represents s -> represents (perform s a).
Proof.
  intros WF Ok [Values Keys].
  pose proof (fun n m => alive_unique s n m WF) as Unique.
  pose proof (fun n m => alive_unique _ n m (well_formed_step s WF a Ok)) as UniqueAfter.
  unfold alive in *.
  destruct a; try solve [split; unfold alive; cbn; split_sets; auto]; guards; cbn in UniqueAfter.
  - (* Add *) pose proof (fresh_unmarked s WF n 0). split; unfold alive; cbn.
    + intros m. specialize (UniqueAfter m n). specialize (Values m). clear Unique Keys.
      split_sets; routine.
    + intros k. clear UniqueAfter Unique Values. unfold set_key.
      destruct (Z.eqb_spec k (key n)); [exists n | intros [m ?]%Keys; exists m]; split_sets;
        routine.
  - (* Link *) destruct l; [|split; auto].
    assert (linked (base s) n = true) by eauto using touched_inserted. congruence.
  - (* Mark *) destruct l; [|split; auto]. clear UniqueAfter.
    destruct (saw_lasting s WF t (Value n None) 0) as [Linked Gone]; auto.
    split; unfold alive; cbn.
    + intros m. split_sets; auto; routine.
    + intros k Present. destruct (Keys k Present) as (m & Alive & <-). exists m.
      rewrite (Values m Alive) in Present. split_sets; routine.
  - (* Delete *) clear UniqueAfter. assert (linked (base s) n = true)
      by eauto using touched_inserted.
    split; unfold alive; cbn.
    + intros m. specialize (Unique m n). split_sets; auto; routine.
    + intros k. unfold set_key. destruct (Z.eqb_spec k (key n)); [easy|].
      intros [m ?]%Keys. exists m. split_sets; routine.
  - (* Access *) clear UniqueAfter. assert (linked (base s) n = true)
      by eauto using touched_inserted.
    split; unfold alive; cbn; destruct (marked (base s) n) eqn:Marked; auto.
    + intros m. split_sets; auto; routine.
    + intros m. specialize (Unique m n). split_sets; auto; routine.
    + intros k. split_sets; eauto.
Qed.

Theorem always_represents i : represents (instant i).
Proof.
  apply always; auto using represents_step, always_well_formed, step_ok. now split.
Qed.

Section OneInstant.
Variable i : nat.
Notation s := (instant i).

Lemma present_listed k : present i k ->
  exists n, 2 <= n /\ listed (base s) n = true /\ marked (base s) n = false /\ key n = k.
Proof.
  intros Present. destruct (present_alive s (always_represents i) k Present) as (n & Alive & <-).
  exists n. unfold present in Present.
  rewrite (alive_value s (always_represents i) n Alive) in Present.
  apply (valued_inserted s (always_well_formed i)) in Present.
  pose proof (alive_listed i n Alive). destruct Alive. routine.
Qed.

Lemma present_in_range k : present i k -> (key head < k < key tail)%Z.
Proof.
  intros (n & ? & ? & _ & <-)%present_listed. pose proof (always_sorted i 0).
  apply (key_in_range (base s)); eauto using listed_linked.
Qed.

Lemma absent_if_not_present k : ~ present i k -> contents s k = None.
Proof. unfold present. destruct (contents s k); auto. now intros []. Qed.

(* No key lies under a link of the list, and a marked node does not count for its own. *)
Lemma link_is_gap n k : listed (base s) n = true -> (k < key (next (base s) n))%Z ->
  (key n < k)%Z \/ key n = k /\ marked (base s) n = true -> contents s k = None.
Proof.
  intros Listed Below Above. apply absent_if_not_present.
  intros (m & _ & ListedM & Unmarked & <-)%present_listed. pose proof (always_sorted i 0) as Sorted.
  destruct Above as [|[Same Marked]].
  - pose proof (skips_none _ Sorted n m Listed ListedM). lia.
  - rewrite (one_per_key _ Sorted n m) in Marked; congruence.
Qed.

(* Nor does one lie under a run of marked nodes. *)
Lemma run_is_empty p run x k : alive s p -> (key p < k < key x)%Z ->
  marked_run (base s) (next (base s) p) run x -> ~ present i k.
Proof.
  intros [Linked Unmarked] Between Run Present. pose proof (present_in_range k Present).
  apply present_listed in Present as (m & _ & Listed & UnmarkedM & <-).
  destruct (run_after (base s) p run x) as (_ & _ & _ & Members); auto using always_sorted.
  { intros ->. lia. }
  rewrite (run_marked _ _ _ _ m Run) in UnmarkedM; [easy | now apply Members].
Qed.

End OneInstant.

(* From the step that marks a node, the list has it as a gap. *)
Lemma absent_once_marked t n : alive (instant t) n -> marked (base (instant (S t))) n = true ->
  contents (instant (S t)) (key n) = None.
Proof.
  intros Alive Marked. pose proof (step_ok t) as Ok. pose proof (always_well_formed t) as WF.
  rewrite instant_S in *. apply newly_marked in Marked as [|[[u E]|(_ & c & E)]];
    [destruct Alive; congruence | rewrite E in *; cbn [perform contents contents_after] ..].
  - rewrite (alive_value _ (always_represents t) n Alive). guards.
    now apply (saw_lasting _ WF u (Value n None) 0).
  - split_sets; routine.
Qed.

End Contents.
