(* SPDX-License-Identifier: GPL-2.0-only *)
(* The paper's template, with skl's rules, as a program.  It follows skl_traverse.h and
   skl_core.c function by function, and each definition has the name of its original.

   A function is given "rest", the remainder of the program, and returns by calling that.
   "do x <- f; ..." is the C's "x = f(); ...".  A loop gives up after [fuel] rounds, because
   Coq's functions must end.  Theorem 6 is for any amount, and theorem 8 says what is enough.

   It differs from the C in these ways:
   - An insert has its node from the start.  The C may leave its section, allocate and try
     again, or fail.  Its first walk comes before the node, and may cover too few levels.
   - A mark and a successor are read in one step.  The C may reach them through a cell.
   - There are no batches.  The C interleaves the searches of skl_search_many().
   - A new node's upper links point to the tail, and in the C to the successors found.
   - References are dropped one at a time, and in the C several at once.
   - The index gives only a node with a lower key.  The C may get the key's own.
   - Any state of map->top and the index is accepted.  The C keeps them up to date. *)
From Coq Require Import Sorted.
From Skl Require Export Model.

(* One step at a time.  A CAS says which action of the model it is if it succeeds. *)
Inductive program :=
| Stop
| OutOfFuel
| Do (a : action) (rest : program)
| FindNext (n : node) (l : nat) (rest : node -> bool -> program)
| IsBuilt (n : node) (rest : bool -> program)
| GetValue (n : node) (rest : option Z -> program)
| CasLink (n : node) (l : nat) (old : node) (a : action) (won lost : program)
| CasValue (n : node) (old : Z) (won lost : program)
| ReadTop (rest : nat -> program)       (* map->top, which may be anything *)
| AskIndex (rest : node -> program).    (* any node that the index holds, or the head *)

Notation "'do' x .. y <- f ; rest" := (f (fun x => .. (fun y => rest) ..))
  (at level 200, x binder, y binder, f at level 100, rest at level 200, only parsing).

(* A map's options, and what one call draws at random. *)
Record options := {
  lazy : bool;
  indexed : bool;
  new_node : node;
  link_order : list nat;
  mark_order : node -> list nat;
  fuel : nat;
  mark_fuel : nat                       (* for the loop of mark_node *)
}.

Section Template.
Context `{constants}.
Variables (o : options) (c : call).
Notation t := (caller c).
Notation new := (new_node o).

Definition upper_levels n order := NoDup order /\ forall l, In l order <-> 0 < l < height n.

Record sensible := {
  key_is_inner : (key head < call_key c <= call_last c /\ call_last c < low tail)%Z;
  only_inserts_span : adds c = false -> call_key c = call_last c;
  keys_fit n : (key n <= key tail)%Z;
  heights_fit n : 0 < height n <= height head;
  flat_if_indexed : indexed o = true -> height new = 1;
  new_has_key : adds c = true -> low new = call_key c /\ key new = call_last c;
  links_each : upper_levels new (link_order o);
  marks_each n : upper_levels n (mark_order o n);
  links_upward : ordered = true -> StronglySorted lt (link_order o);
  marks_downward n : ordered = true -> StronglySorted gt (mark_order o n)
}.

(** * What each step does *)

(* The call has nothing to write over the value v, so a load of that decides it. *)
Definition only_reads v :=
  match call_verb c with
  | Search | Insert _ => true
  | Cmpxchg e _ | DeleteIf e => negb (v =? e)%Z
  | _ => false
  end.

(* The program's next action and its remainder.  It sees only the word that it accesses. *)
Definition run s (choice : nat) p : action * program :=
  match p with
  | Stop | OutOfFuel => (Skip, p)
  | Do a rest => (a, rest)
  | FindNext n l rest =>
      (Load t n l (entered s t), rest (next (level s l) n) (marked (level s l) n))
  | IsBuilt n rest => (LoadState t n, rest (built s n))
  | GetValue n rest =>
      (if match value s n with Some v => only_reads v | None => false end
       then Access c n else LoadValue t n (entered s t), rest (value s n))
  | CasLink n l old a won lost =>
      if (next (level s l) n =? old) && negb (marked (level s l) n)
      then (a, won) else (Touch t n, lost)
  | CasValue n old won lost =>
      if value_eq (value s n) (Some old) then (Access c n, won) else (Touch t n, lost)
  | ReadTop rest => (Skip, rest choice)
  | AskIndex rest =>
      if allowed s (Hint t choice) then (Hint t choice, rest choice) else (Skip, rest head)
  end.

(** * skl_traverse.h *)

Section Walks.
Variable k : Z.                         (* the key that the walk is for *)

Definition compare n rest := Do (Touch t n) rest.

(* Gives the number of levels to walk, and the node to start at. *)
Definition begin least (rest : nat -> node -> program) :=
  if indexed o then
    do n <- AskIndex;
    if n =? head then rest 1 head else
    do _ marked <- FindNext n 0;
    rest 1 (if (key n <? k)%Z && negb marked then n else head)
  else
    do top <- ReadTop;
    rest (S (Nat.min (Nat.max top least - 1) (height head - 1))) head.

(* Rules 5 and 6. *)
Definition may_step_down n l (rest : bool -> program) :=
  let unmarked := do _ marked <- FindNext n l; rest (negb marked) in
  if n =? head then rest true else
  if l =? 0 then unmarked else
  do built <- IsBuilt n;
  if built then unmarked else rest false.

Definition descend l pred back (rest : node -> node -> node -> program) :=
  let through pred back := do first _ <- FindNext pred l; rest pred back first in
  if ordered then through pred back else
  do may <- may_step_down pred l;
  if may then through pred back else
  do may <- may_step_down back l;
  if may then through back head else through head head.

(* run is the marked nodes from pred's successor up to curr. *)
Fixpoint walk_level rounds l pred back run curr
                    (rest : node -> node -> list node -> node -> program) :=
  match rounds with 0 => OutOfFuel | S rounds =>
    if curr =? tail then rest pred back run curr else
    do next marked <- FindNext curr l;
    if marked then walk_level rounds l pred back (run ++ [curr]) next rest else
    compare curr (if (key curr <? k)%Z then walk_level rounds l curr pred [] next rest
                  else rest pred back run curr)
  end.

Fixpoint put_run l run rest :=
  match run with
  | [] => rest
  | n :: run => do _ _ <- FindNext n l; Do (Put t n) (put_run l run rest)
  end.

Definition unlink_run l pred run succ won lost :=
  CasLink pred l (hd succ run) (Unlink t pred l run succ) (put_run l run won) lost.

(* A traversal's work on one level: level, pred, back, first node, restart, and the rest. *)
Definition level_walk :=
  nat -> node -> node -> node -> program -> (node -> node -> node -> program) -> program.

Definition lazy_level l pred back first restart (rest : node -> node -> node -> program) :=
  do pred back run succ <- walk_level (fuel o) l pred back [] first;
  match run with
  | [] => rest pred back succ
  | _ =>
      unlink_run l pred run succ
        (if succ =? tail then rest pred back succ else
         do _ marked <- FindNext succ l;
         if marked then restart else rest pred back succ)
        restart
  end.

Fixpoint eager_level rounds l pred back curr restart (rest : node -> node -> node -> program) :=
  match rounds with 0 => OutOfFuel | S rounds =>
    if curr =? tail then rest pred back curr else
    do next marked <- FindNext curr l;
    if marked then
      unlink_run l pred [curr] next (eager_level rounds l pred back next restart rest) restart
    else
      compare curr (if (key curr <? k)%Z then eager_level rounds l curr pred next restart rest
                    else rest pred back curr)
  end.

(* The predecessor and the successor on each level. *)
Definition path := nat -> node * node.

Fixpoint traverse_levels levels pred back (so_far : path) restart (rest : path -> program) :=
  match levels with
  | 0 => rest so_far
  | S l =>
      do pred back first <- descend l pred back;
      do pred back succ <- (if lazy o then lazy_level else eager_level (fuel o))
                             l pred back first restart;
      traverse_levels l pred back (set so_far l (pred, succ)) restart rest
  end.

(* A level that it leaves out is guessed to be empty, as by skl_path_extend(). *)
Fixpoint traverse rounds least rest :=
  match rounds with 0 => OutOfFuel | S rounds =>
    do levels start <- begin least;
    traverse_levels levels start head (fun _ => (head, tail)) (traverse rounds least rest) rest
  end.

Fixpoint find_below levels pred back (found : node -> program) absent :=
  match levels with
  | 0 => absent
  | S l =>
      do pred back first <- descend l pred back;
      do pred back _ succ <- walk_level (fuel o) l pred back [] first;
      if (low succ <=? k)%Z then found succ else find_below l pred back found absent
  end.

End Walks.

(** * skl_node.h *)

Fixpoint mark_node rounds n l a (rest : bool -> program) :=
  match rounds with 0 => OutOfFuel | S rounds =>
    do next marked <- FindNext n l;
    if marked then rest false else CasLink n l next a (rest true) (mark_node rounds n l a rest)
  end.

Definition aim_next l succ won lost :=
  do old marked <- FindNext new l;
  if marked then lost else
  if old =? succ then won else CasLink new l old (Aim t new l succ) won lost.

(* skl_swap_value(), or skl_get_value() for a call that only reads.  Gives the old value. *)
Fixpoint swap_value rounds n (rest : option Z -> program) :=
  match rounds with 0 => OutOfFuel | S rounds =>
    do seen <- GetValue n;
    match seen with
    | None => rest seen
    | Some v =>
        if only_reads v then rest seen else CasValue n v (rest seen) (swap_value rounds n rest)
    end
  end.

Fixpoint node_put n references rest :=
  match references with 0 => rest | S j => Do (Put t n) (node_put n j rest) end.

(** * skl_core.c *)

Fixpoint mark_levels n levels rest :=
  match levels with
  | [] => rest
  | l :: levels => do _ <- mark_node (mark_fuel o) n l (Mark t n l); mark_levels n levels rest
  end.

Definition mark_tower n on_base rest :=
  mark_levels n (mark_order o n) (mark_node (mark_fuel o) n 0 on_base rest).

Fixpoint unlink_tower n (known : path) levels dropped rest :=
  match levels with
  | 0 => node_put n dropped rest
  | S l =>
      let pred := fst (known l) in
      let walk_again := node_put n dropped (do _ <- traverse (key n) (fuel o) (height n); rest) in
      do next marked <- FindNext pred l;
      if marked || negb (next =? n) then walk_again else
      do succ _ <- FindNext n l;
      CasLink pred l n (Unlink t pred l [n] succ)
        (unlink_tower n known l (S dropped) rest) walk_again
  end.

Fixpoint link_level rounds l (known : path) (linked : path -> program) marked :=
  match rounds with 0 => OutOfFuel | S rounds =>
    let (pred, succ) := known l in
    let again := do known <- traverse (key new) (fuel o) (height new);
                 link_level rounds l known linked marked in
    let link := CasLink pred l succ (Link t pred new l) (linked known) again in
    aim_next l succ                                                             (* rule 2 *)
      (if succ =? tail then link
       else compare succ (if (low succ <=? key new)%Z then again else link))    (* rule 3 *)
      marked
  end.

(* Gives the number of levels that it has not linked. *)
Fixpoint link_levels levels known (rest : nat -> program) :=
  match levels with
  | [] => rest 0
  | l :: others =>
      link_level (fuel o) l known (fun known => link_levels others known rest)
                 (rest (length levels))
  end.

(* Rule 5: the inserter holds one more reference until it has flagged the tower. *)
Definition inserter_refs := if ordered || (height new =? 1) then 0 else 1.

Definition link_tower known rest :=
  do unlinked <- link_levels (link_order o) known;
  let finish :=
    node_put new (unlinked + inserter_refs)                             (* rule 1 *)
      (do _ marked <- FindNext new 0;                                   (* rule 4 *)
       if marked then do _ <- traverse (key new) (fuel o) (height new); rest else rest) in
  if (unlinked =? 0) && (inserter_refs =? 1) then Do (SetBuilt t new) finish else finish.

Notation k := (call_key c).

Definition leave result := Do (Exit t) (Do (Return c result) Stop).
Definition miss := Do (Miss c) (leave None).

(* Also skl_update() and skl_cmpxchg(). *)
Definition search :=
  do levels start <- begin k 0;
  find_below k levels start head
    (fun n => do old <- swap_value (fuel o) n; if old then leave (entry_at n old) else miss) miss.

Definition delete :=
  do known <- traverse k (fuel o) 0;
  let n := snd (known 0) in
  if (k <? low n)%Z then miss else
  do won <- mark_tower n (Delete c n);
  if negb won then miss else
  do old <- swap_value (fuel o) n;                                      (* rule 7 *)
  unlink_tower n known (height n) 0 (if old then leave (entry_at n old) else miss).

Definition delete_if :=
  do known <- traverse k (fuel o) 0;
  let n := snd (known 0) in
  if (k <? low n)%Z then miss else
  do old <- swap_value (fuel o) n;
  match old with
  | None => miss
  | Some v =>
      if only_reads v then leave (entry_at n old) else
      do _ <- mark_tower n (Mark t n 0);
      unlink_tower n known (height n) 0 (leave (entry_at n old))
  end.

(* Also skl_insert_range() and skl_store(). *)
Fixpoint insert rounds :=
  match rounds with 0 => OutOfFuel | S rounds =>
    do known <- traverse k (fuel o) (height new);
    let (pred, succ) := known 0 in
    if (low succ <=? call_last c)%Z then
      do old <- swap_value (fuel o) succ;
      if old then leave (entry_at succ old) else
      do _ <- mark_tower succ (Mark t succ 0); insert rounds
    else
      CasLink pred 0 succ (Add c pred new (length (link_order o) + inserter_refs))
        (link_tower known (leave None)) (insert rounds)
  end.

Definition template :=
  Do (Call c) (Do (Enter t)
    match call_verb c with
    | Search | Update _ | Cmpxchg _ _ => search
    | Remove => delete
    | DeleteIf _ => delete_if
    | Insert _ | Store _ => insert (fuel o)
    end).

(* What the rest of the world may do: anything but act as this thread or insert its node. *)
Definition foreign a := actor a <> Some t /\ forall d p spare, a <> Add d p new spare.

End Template.
