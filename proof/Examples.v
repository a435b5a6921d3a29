(* SPDX-License-Identifier: GPL-2.0-only *)
(* The model can run, and each rule is needed.  Coq plays each script and checks its outcome. *)
From Skl Require Import Spec Template.

(** * Scripts *)

(* A node's name gives its key and height: 210 has height 2 and key 10.  So has 1210.
   Only 2215 is a range, from 10 to 15. *)
Definition height_of n := if n <? 2 then 3 else Nat.max 1 ((n mod 1000) / 100 mod 4).
Definition key_of n := match n with head => 0%Z | tail => 100%Z | _ => Z.of_nat (n mod 100) end.
Definition low_of n := if n =? 2215 then (key_of n - 5)%Z else key_of n.

Lemma low_of_le n : (low_of n <= key_of n)%Z.
Proof. unfold low_of. destruct (n =? _); lia. Qed.

(* The calls are numbered from 0.  Each has a thread of that number, and a node for its keys. *)
Definition cast (in_order : bool) (calls : list (verb * node)) : constants := {|
  low := low_of; key := key_of; height := height_of; ordered := in_order; caller c := c;
  call_key c := low_of (snd (nth c calls (Search, head)));
  call_last c := key_of (snd (nth c calls (Search, head)));
  call_verb c := fst (nth c calls (Search, head));
  low_le_key := low_of_le; sentinels_apart := eq_refl
|}.

(* Links go up and marks go down, or else each goes the other way. *)
Definition options_for in_order n :=
  let levels (upward : bool) m := let up :=
    seq 1 (height_of m - 1) in if upward then up else rev up in
  {| lazy := negb in_order; indexed := false; new_node := n; fuel := 10; mark_fuel := 10;
     link_order := levels in_order n; mark_order := levels (negb in_order) |}.

Inductive move :=
| Until (c : call) (stop : action -> bool)      (* c runs the template up to such an action *)
| With (a : state -> action)
(* The two ways to break a rule *)
| Force (a : action)                            (* an action that the model refuses *)
| Assume (t : thread) (f : fact).               (* the outcome of a test that t leaves out *)

Definition Finish c := Until c (fun _ => false).
Definition Act a := With (fun _ => a).
Definition See t n l := With (fun s => Load t n l (entered s t)).
Definition SeeValue t n := With (fun s => LoadValue t n (entered s t)).

Definition links_on l a := match a with Link _ _ _ j => j =? l | _ => false end.
Definition loads_on l a := match a with Load _ _ j _ => j =? l | _ => false end.
Definition marks_on l a := match a with Mark _ _ j => j =? l | _ => false end.
Definition unlinks a := match a with Unlink _ _ _ _ _ => true | _ => false end.
Definition aims a := match a with Aim _ _ _ _ => true | _ => false end.
Definition adds_node a := match a with Add _ _ _ _ => true | _ => false end.
Definition accesses a := match a with Access _ _ => true | _ => false end.

(* The steps so far are last first, each with the state before it. *)
Record world := World { now : state; programs : call -> program; steps : list (state * action) }.

Section Play.
Context `{constants}.

Definition permitted s a := allowed s a && match a with Exit t => looked_back s t | _ => true end.

Definition take w a programs := World (perform (now w) a) programs ((now w, a) :: steps w).

Definition assuming t f s := {|
  seen := set (seen s) t (Sighting f (clock s) (clock s) :: seen s t);
  clock := clock s; level := level s; value := value s; built := built s; count := count s;
  refs := refs s; inserter := inserter s; unindexed := unindexed s; life := life s;
  readers := readers s; entered := entered s; phase := phase s; began := began s;
  contents := contents s
|}.

Fixpoint run_until limit c (stop : action -> bool) w :=
  match limit, programs w c with
  | 0, _ => None
  | _, Stop => Some w
  | S limit, p =>
      let (a, rest) := run c (now w) (height head) p in
      if stop a then Some w
      else if permitted (now w) a then run_until limit c stop (take w a (set (programs w) c rest))
      else None
  end.

(* None if a move is refused, or if one that is forced is not. *)
Fixpoint play_from w script :=
  match script with
  | [] => Some w
  | Until c stop :: rest =>
      match run_until 200 c stop w with Some w => play_from w rest | None => None end
  | With f :: rest =>
      let a := f (now w) in
      if permitted (now w) a then play_from (take w a (programs w)) rest else None
  | Force a :: rest => if permitted (now w) a then None else play_from (take w a (programs w)) rest
  | Assume t f :: rest => play_from (World (assuming t f (now w)) (programs w) (steps w)) rest
  end.

Fixpoint all_allowed s actions :=
  match actions with [] => true | a :: rest => allowed s a && all_allowed (perform s a) rest end.

Lemma is_execution actions :
  all_allowed initial actions = true -> exists E : execution, forall i, step i = nth i actions Skip.
Proof.
  intros All. set (steps i := nth i actions Skip).
  assert (Rest : forall i, exists rest, all_allowed (state_after steps i) rest = true /\
                                        forall j, steps (j + i) = nth j rest Skip).
  { induction i as [|i (rest & Ok & Same)];
      [exists actions; split; auto; intros j; now rewrite Nat.add_0_r|].
    exists (tl rest). split; [|intros j; rewrite <- Nat.add_succ_comm, Same; now destruct rest, j].
    cbn [state_after]. rewrite (Same 0 : steps i = _). destruct rest; cbn in *; now unpack. }
  unshelve eexists {| step := steps |}; auto. intros i. destruct (Rest i) as (rest & Ok & Same).
  rewrite (Same 0 : steps i = _). destruct rest; cbn in *; now unpack.
Qed.

End Play.

Definition play in_order calls script :=
  let _ := cast in_order calls in
  let start c := template (options_for in_order (snd (nth c calls (Search, head)))) c in
  play_from (World initial start []) script.

Definition ends_in (outcome : world -> bool) played :=
  match played with Some w => outcome w | None => false end = true.

Definition results w :=
  flat_map (fun e => match snd e with Return c r => [(c, r)] | _ => [] end) (rev (steps w)).
Definition values w := map (fun r => (fst r, option_map its_value (snd r))) (results w).

(** * An execution with every action *)

Definition tour_calls :=
  [(Insert 2, 220); (Insert 1, 210); (Search, 115); (Update 3, 110); (Remove, 110);
    (DeleteIf 2, 120)].

(* The update lands between the mark and the swap, so the Remove gets its value.
   Thread 9 makes a bound and a loop, and acts for an index. *)
Definition tour := play false tour_calls
  [Finish 0; Finish 1; Finish 2;
   Act (Enter 9); See 9 head 0; See 9 210 0; SeeValue 9 210; Act (LoadState 9 210);
   Act (Get 9 210);
   With (fun s => Bound 9 (entered s 9) Above (ByLast 5) (Some (Entry 10 10 1)) head [] 210);
   With (fun s => Sweep 9 (entered s 9) 5 19 [(210, 1%Z)]);
   Act (Exit 9); Act (Forget 9);
   Until 3 accesses; Until 4 accesses; Finish 3; Finish 4; Finish 5;
   Act (Enter 9); Act (Hint 9 210); Act (Unindex 9 210); Act (Put 9 210); Act (Exit 9);
   Act (Free 210); Act (Free 220)].

Example tour_results : option_map values tour =
  Some [(0, None); (1, None); (2, None); (3, Some 1%Z); (4, Some 3%Z); (5, Some 2%Z)].
Proof. now vm_compute. Qed.

Definition kind a :=
  match a with
  | Skip => 0 | Forget _ => 1 | Enter _ => 2 | Exit _ => 3 | Free _ => 4 | Touch _ _ => 5
  | Load _ _ _ _ => 6 | LoadValue _ _ _ => 7 | LoadState _ _ => 8 | Add _ _ _ _ => 9
  | Aim _ _ _ _ => 10 | Link _ _ _ _ => 11 | Mark _ _ _ => 12 | Delete _ _ => 13
  | Unlink _ _ _ _ _ => 14 | SetBuilt _ _ => 15 | Put _ _ => 16 | Get _ _ => 17
  | Unindex _ _ => 18 | Hint _ _ => 19 | Call _ => 20 | Access _ _ => 21 | Miss _ => 22
  | Return _ _ => 23 | Bound _ _ _ _ _ _ _ _ => 24 | Sweep _ _ _ _ _ => 25
  end.

Theorem every_action_can_happen :
  exists (C : constants) (E : execution), forall a, exists i, kind (step i) = kind a.
Proof.
  pose (actions := match tour with Some w => rev (map snd (steps w)) | None => [] end).
  exists (cast false tour_calls).
  destruct (@is_execution (cast false tour_calls) actions) as [E Steps]; [now vm_compute|].
  assert (All : forallb (fun j => member j (map kind actions)) (seq 0 26) = true) by now vm_compute.
  exists E. intros a. rewrite forallb_seq in All. clearbody actions.
  assert (In (kind a) (map kind actions)) as (b & <- & (i & _ & <-)%(In_nth _ _ Skip))%in_map_iff
    by (apply member_in, All; destruct a; cbn; lia).
  exists i. now rewrite Steps.
Qed.

(** * Ranges *)

Definition range_calls :=
  [(Insert 1, 2215); (Insert 2, 212); (Search, 111); (Remove, 112); (Insert 3, 110); (Remove, 113)].

(* An insert of 10 to 15 finds its gap, but 12 gets there first and refuses it. *)
Theorem a_racer_is_refused :
  option_map results (play true range_calls [Until 0 adds_node; Finish 1; Finish 0]) =
  Some [(1, None); (0, Some (Entry 12 12 2))].
Proof. now vm_compute. Qed.

(* The other way round, the range refuses 12, answers for 11, and is removed whole. *)
Theorem a_range_is_one_entry : let range := Some (Entry 10 15 1) in
  option_map results (play true range_calls
    [Until 1 adds_node; Finish 0; Finish 1; Finish 2; Finish 5; Finish 4]) =
  Some [(0, None); (1, range); (2, range); (5, range); (4, None)].
Proof. now vm_compute. Qed.

(* What theorems 6 and 8 ask of a call's options can be met, by a range too. *)
Example range_is_sensible : @sensible (cast false range_calls) (options_for false 2215) 0.
Proof.
  assert (Heights : forall n, 0 < height_of n <= 3).
  { intros n. pose proof (Nat.mod_upper_bound (n mod 1000 / 100) 4). unfold height_of.
    destruct (n <? 2); lia. }
  assert (Keys : forall n, (key_of n <= 100)%Z).
  { intros n. pose proof (Nat.mod_upper_bound n 100). unfold key_of. destruct n as [|[|]]; lia. }
  split; try easy; split; try apply seq_NoDup.
  - repeat constructor. easy.
  - vm_compute. lia.
  - intros l. cbn [mark_order options_for negb height cast]. rewrite in_seq. lia.
Qed.

(** * What goes wrong without each rule.  Each script has one Force or one Assume. *)

Definition use_after_free w :=
  existsb (fun '(s, a) => existsb (fun o => match life s o with Freed => true | _ => false end)
                                  (uses a)) (steps w).

(* All threads have left, and the removed node n is neither retired nor in an index. *)
Definition leak n w := let s := now w in
  match readers s, value s n, life s n with
  | [], None, Live => linked (base s) n && negb (holds s n Index)
  | _, _, _ => false
  end.

(* Hazard 2.  The inserter keeps no reference for level 1, and links a retired node there.
   A reader finds it before it is unlinked again. *)
Theorem rule_1_is_needed : ends_in use_after_free (play true [(Insert 1, 210); (Remove, 110)]
  [Until 0 (links_on 1); Act (Put 0 210); Finish 1;
   Force (Link 0 head 210 1); Act (Enter 9); See 9 head 1;
   See 0 210 0; See 0 210 1; Act (Unlink 0 head 1 [210] tail); Act (Exit 0);
   Act (Free 210); See 9 210 1]).
Proof. now vm_compute. Qed.

(* Hazard 1.  10 is linked with 20 as its successor, after 20 has been retired. *)
Theorem rule_2_is_needed :
  ends_in use_after_free (play true [(Insert 2, 220); (Insert 1, 210); (Remove, 120)]
    [Finish 0; Until 1 (links_on 1); Finish 2;
     Force (Link 1 head 210 1); See 1 210 0; Act (Exit 1); Act (Free 220);
     Act (Enter 9); See 9 head 1; See 9 210 1; See 9 220 1]).
Proof. now vm_compute. Qed.

(* Hazard 3.  A new 10 is linked in front of the old one, whose deleter then stops short. *)
Theorem rule_3_is_needed :
  ends_in (leak 210) (play true [(Insert 1, 210); (Insert 2, 1210); (Remove, 110)]
    [Finish 0; Until 1 (loads_on 0); Until 2 unlinks; Until 1 aims; Act (Aim 1 1210 1 210);
     Force (Link 1 head 1210 1); See 1 1210 0; Act (Exit 1); Finish 2]).
Proof. now vm_compute. Qed.

(* The same with a lower key: 10 to 15 is linked in front of a dead 12. *)
Theorem rule_3_is_needed_for_ranges : ends_in (leak 212) (play true range_calls
  [Finish 1; Until 0 (loads_on 0); Until 3 unlinks; Until 0 aims; Act (Aim 0 2215 1 212);
   Force (Link 0 head 2215 1); See 0 2215 0; Act (Exit 0); Finish 3]).
Proof. now vm_compute. Qed.

(* Hazard 2.  The inserter links a node that has been deleted, and leaves. *)
Theorem rule_4_is_needed : ends_in (leak 210) (play true [(Insert 1, 210); (Remove, 110)]
  [Until 0 (links_on 1); Finish 1; Act (Link 0 head 210 1); Force (Exit 0)]).
Proof. now vm_compute. Qed.

(* Hazard 4.  A reader steps down through 10, which is on level 2 and not yet on level 1. *)
Theorem rule_5_is_needed :
  ends_in use_after_free (play false [(Insert 2, 220); (Insert 1, 310); (Remove, 120)]
    [Finish 0; Until 1 (links_on 1); Finish 2;
     Act (Enter 9); See 9 head 2; See 9 310 2; Assume 9 (Built 310); See 9 310 1;
     Finish 1; Act (Free 220); See 9 220 1]).
Proof. now vm_compute. Qed.

(* A reader steps down through 10, which is unmarked on level 2 and unlinked from level 1. *)
Theorem rule_6_is_needed :
  ends_in use_after_free (play false [(Insert 2, 220); (Insert 1, 310); (Remove, 110);
    (Remove, 120)]
    [Finish 0; Finish 1; Until 2 (marks_on 2); Finish 3;
     Act (Enter 9); See 9 head 2; See 9 310 2; Assume 9 (On 310 1); See 9 310 1;
     Finish 2; Act (Free 220); See 9 220 1]).
Proof. now vm_compute. Qed.

(* The deleter returns the value that it read.  An update replaces that same value, which
   can be neither before the delete nor after it. *)
Theorem rule_7_is_needed :
  option_map values (play true [(Insert 1, 110); (Update 2, 110); (Remove, 110)]
    [Finish 0; Until 1 accesses; Until 2 accesses; Finish 1;
     Force (Return 2 (Some (Entry 10 10 1)))])
  = Some [(0, None); (1, Some 1%Z); (2, Some 1%Z)].
Proof. now vm_compute. Qed.

(* Throughout thread 9's section, the map has 15 or 20. *)
Definition never_30 w :=
  forallb (fun '(s, _) => implb (reading s 9)
                                (is_some (contents s 15%Z) || is_some (contents s 20%Z))) (steps w).

(* A bound for 10 does not read the head's link again, and answers 30. *)
Theorem rule_8_is_needed :
  ends_in never_30 (play true [(Insert 2, 120); (Insert 3, 130); (Insert 1, 115); (Remove, 120)]
    [Finish 0; Finish 1; Act (Enter 9); See 9 head 0; Finish 2; Finish 3; See 9 120 0;
     Assume 9 (Edge head 120); See 9 130 0; SeeValue 9 130;
     With (fun s => Bound 9 (entered s 9) Above (ByLast 10) (Some (Entry 30 30 3))
                          head [120] 130)]).
Proof. now vm_compute. Qed.
