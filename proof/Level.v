(* SPDX-License-Identifier: GPL-2.0-only *)
(* One level by itself: a sorted list with marks, and the four ways in which it changes. *)
From Skl Require Export Spec.

Section Level.
Context `{constants}.

(* Reachability is awkward to carry through a step, so these speak of the flag [listed]
   instead.  Keysets.v shows that it means the same. *)
Record sorted (h : links) := {
  (* Nobody marks or unlinks a sentinel. *)
  sentinel_stays n : n < 2 -> linked h n = true /\ marked h n = false;
  tail_is_last : next h tail = tail;
  (* A node is linked between two others, and so between the sentinels. *)
  key_in_range n : linked h n = true -> 2 <= n -> (key head < key n < key tail)%Z;
  (* Only marked nodes are unlinked. *)
  unmarked_listed n : linked h n = true -> marked h n = false -> listed h n = true;
  listed_linked n : listed h n = true -> linked h n = true;
  (* Rules 2 and 3: a node is linked with the successor of its predecessor, whose key is
     greater.  Both stay true of a node that has been unlinked, because it is frozen. *)
  next_linked n : linked h n = true -> linked h (next h n) = true;
  next_greater n : linked h n = true -> n <> tail -> (key n < key (next h n))%Z;
  (* The listed nodes form one chain, in which each points to the very next key. *)
  next_listed n : listed h n = true -> listed h (next h n) = true;
  skips_none n m :
    listed h n = true -> listed h m = true -> (key n < key m -> key (next h n) <= key m)%Z;
  one_per_key n m : listed h n = true -> listed h m = true -> key n = key m -> n = m
}.

(* What no step undoes. *)
Record evolves (h h' : links) := {
  stays_linked n : linked h n = true -> linked h' n = true;
  stays_marked n : marked h n = true -> marked h' n = true;
  (* A CAS expects an unmarked link, and the one that marks it keeps the successor. *)
  stays_frozen n : marked h' n = true -> next h' n = next h n
}.

Lemma evolves_refl h : evolves h h.
Proof. now split. Qed.

Lemma sentinel_listed h n : sorted h -> n < 2 -> listed h n = true.
Proof. intros S N. apply (unmarked_listed h S); now apply S. Qed.

Lemma key_bounds h n : sorted h -> linked h n = true -> (key head <= key n <= key tail)%Z.
Proof.
  intros S Linked. pose proof head_before_tail. pose proof (key_in_range h S n Linked).
  destruct n as [|[|n]]; lia.
Qed.

Lemma marked_inner h n : sorted h -> marked h n = true -> 2 <= n.
Proof. intros S M. destruct (le_lt_dec 2 n) as [|[]%(sentinel_stays h S)]; congruence. Qed.

Lemma sorted_initial l : sorted (level initial l).
Proof.
  pose proof head_before_tail.
  split; cbn; intros; unpack; rewrite ?Nat.ltb_lt; auto; try lia.
  - destruct n as [|[|]]; lia.
  - destruct n as [|[|]], m as [|[|]]; lia.
  - destruct n as [|[|]], m as [|[|]]; lia.
Qed.

Lemma sorted_mark h n : sorted h -> 2 <= n -> sorted (mark h n).
Proof. intros [] N. split; cbn; auto; intros; split_sets; auto; routine. Qed.

Lemma sorted_aim h n x : sorted h -> linked h n = false -> sorted (aim h n x).
Proof.
  intros S Fresh. pose proof (listed_linked h S n). pose proof (sentinel_stays h S tail).
  destruct S. split; cbn; auto; intros; split_sets; auto; routine.
  assert (1 < 2) by lia. routine.
Qed.

Lemma sorted_link h p n :
  sorted h -> linked h p = true -> marked h p = false -> linked h n = false ->
  next h n = next h p -> (key p < key n < key (next h p))%Z -> sorted (link h p n).
Proof.
  intros S Linked Unmarked Fresh Aimed Between.
  pose proof (key_bounds h p S Linked).
  pose proof (key_bounds h _ S (next_linked h S p Linked)).
  destruct S as [Ends Tail Range Live Sub NextLinked Greater NextListed Skips Unique].
  pose proof (Live p Linked Unmarked) as Listed.
  assert (p <> tail) by (intros ->; lia).
  assert (p <> n) by congruence.
  split; cbn.
  - intros m [? ?]%Ends. split_sets; auto.
  - split_sets; routine.
  - intros m. split_sets; auto; routine.
  - intros m. split_sets; auto.
  - intros m. split_sets; auto.
  - intros m ?. split_sets; auto; routine. rewrite Aimed. auto.
  - intros m. split_sets; auto; routine.
  - intros m ?. split_sets; auto; routine. rewrite Aimed. auto.
  - intros a b. pose proof (Skips a b). pose proof (Skips p b). pose proof (Skips a p).
    pose proof (Skips p a). pose proof (Unique a p). split_sets; rewrite ?Aimed; routine.
  - intros a b. pose proof (Skips p a). pose proof (Skips p b). pose proof (Unique a b).
    split_sets; routine.
Qed.

(* Induction along a level: keys grow at each link, so the walk from the head gets to n. *)
Lemma walk_to h n (P : node -> Prop) : sorted h -> listed h n = true -> P head ->
  (forall m, listed h m = true -> (key m < key n)%Z -> P m -> P (next h m)) -> P n.
Proof.
  intros Sorted Listed AtHead Hop.
  pose proof (key_bounds h n Sorted (listed_linked h Sorted n Listed)) as Bounds.
  enough (Walk : forall fuel m, (0 <= key n - key m < Z.of_nat fuel)%Z ->
                                listed h m = true -> P m -> P n).
  { apply (Walk (S (Z.to_nat (key n - key head))) head); eauto using sentinel_listed. lia. }
  induction fuel as [|fuel IH]; intros m Distance ListedM AtM; [lia|].
  destruct (Z.eq_dec (key m) (key n)) as [Same|].
  - now rewrite <- (one_per_key h Sorted m n).
  - assert (key m < key (next h m))%Z
      by (apply next_greater; eauto using listed_linked; intros ->; lia).
    pose proof (skips_none h Sorted m n ListedM Listed).
    apply (IH (next h m)); [lia | now apply next_listed | apply Hop; auto; lia].
Qed.

(* The nodes of the list lead from the first node to the last, and are all marked. *)
Inductive marked_run (h : links) : node -> list node -> node -> Prop :=
| run_ends x : marked_run h x [] x
| run_goes_on n run x :
    marked h n = true -> marked_run h (next h n) run x -> marked_run h n (n :: run) x.

(* A run that begins on the list is all that the list has up to its end. *)
Lemma run_is_gap h first run x : sorted h -> marked_run h first run x -> listed h first = true ->
  listed h x = true /\ (key first <= key x)%Z /\ NoDup run /\
  forall m, In m run <-> listed h m = true /\ (key first <= key m < key x)%Z.
Proof.
  intros S. induction 1 as [x|n run x Marked Run IH]; intros Listed.
  { repeat split; cbn in *; auto using NoDup_nil; lia. }
  destruct (IH (next_listed h S n Listed)) as (? & ? & ? & Members).
  pose proof (marked_inner h n S Marked).
  assert (key n < key (next h n))%Z by (apply next_greater; auto using listed_linked; lia).
  split; [|split; [|split]]; auto; try lia.
  - constructor; auto. rewrite Members. lia.
  - intros m. cbn. rewrite Members. split.
    + intros [<-|[]]; routine.
    + intros [ListedM ?]. pose proof (skips_none h S n m Listed ListedM).
      destruct (Z.eq_dec (key n) (key m)); [left; now apply (one_per_key h S) | right; routine].
Qed.

Lemma run_marked h first run x m : marked_run h first run x -> In m run -> marked h m = true.
Proof. induction 1; cbn; [tauto | intros [<-|]; auto]. Qed.

(* So the run after an unmarked node is what lies between that node and the run's end. *)
Lemma run_after h p run x :
  sorted h -> linked h p = true -> marked h p = false -> p <> tail ->
  marked_run h (next h p) run x ->
  listed h x = true /\ (key p < key x)%Z /\ NoDup run /\
  forall m, In m run <-> listed h m = true /\ (key p < key m < key x)%Z.
Proof.
  intros S Linked Unmarked Inner Run.
  pose proof (unmarked_listed h S p Linked Unmarked) as Listed.
  pose proof (next_greater h S p Linked Inner).
  destruct (run_is_gap h _ _ _ S Run (next_listed h S p Listed)) as (? & ? & ? & Members).
  split; [|split; [|split]]; auto; try lia.
  intros m. rewrite Members. pose proof (skips_none h S p m Listed). split; routine.
Qed.

Lemma listed_unlink h p x m :
  listed (unlink h p x) m = true <-> listed h m = true /\ ~ (key p < key m < key x)%Z.
Proof.
  cbn. destruct (listed h m), (Z.ltb_spec (key p) (key m)), (Z.ltb_spec (key m) (key x));
    cbn; routine.
Qed.

Lemma sorted_unlink h p run x :
  sorted h -> linked h p = true -> marked h p = false -> p <> tail ->
  marked_run h (next h p) run x -> sorted (unlink h p x).
Proof.
  intros S Linked Unmarked Inner Run.
  destruct (run_after h p run x) as (ListedX & Order & _ & Members); auto.
  destruct S as [Ends Tail Range Live Sub NextLinked Greater NextListed Skips Unique].
  pose proof (Live p Linked Unmarked) as Listed.
  split; try intros m; try intros m'; rewrite ?listed_unlink in *; cbn; auto.
  - split_sets; routine.
  - intros UnmarkedM. split; auto. intros Inside.
    rewrite (run_marked _ _ _ _ m Run) in UnmarkedM; [easy | apply Members; auto].
  - now apply Sub.
  - split_sets; auto.
  - split_sets; auto.
  - destruct m' as [ListedM Outside]. split_sets; [routine|]. split; auto.
    pose proof (Skips m p). pose proof (Unique m p). pose proof (Greater m (Sub m ListedM)).
    destruct (Nat.eq_dec m tail) as [->|]; [rewrite Tail|]; routine.
  - pose proof (Skips m m'). split_sets; routine.
  - intros [] []. auto.
Qed.

(** * Ranges.  The model keeps them apart on the base.  Above it, their order is enough. *)

Definition apart h := forall n, linked h n = true -> n <> tail -> (key n < low (next h n))%Z.

Lemma all_apart h n m : sorted h -> apart h -> listed h n = true -> listed h m = true ->
  (key n < key m -> key n < low m)%Z.
Proof.
  intros S Apart N M. pose proof (key_bounds h n S (listed_linked h S n N)).
  pose proof (key_bounds h m S (listed_linked h S m M)).
  apply (walk_to h m (fun m => key n < key m -> key n < low m)%Z); auto; [lia|].
  intros p P Before _. pose proof (skips_none h S p n P N).
  assert (key p < low (next h p))%Z; [|lia].
  apply Apart; [now apply listed_linked | intros ->; lia].
Qed.

End Level.
