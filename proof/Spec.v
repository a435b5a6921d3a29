(* SPDX-License-Identifier: GPL-2.0-only *)
(* What is proved.  Main.v proves each statement here, for every execution of the model.

   [step i] is the action that leads from [instant i] to [instant (S i)].  Any thread may
   take any action that Model.v allows.  [contents] is the abstract map; the statement
   [contents_are_the_list] says what it is in memory. *)
From Coq Require Import Sorted.
From Skl Require Export Model.
From Skl Require Import Template.

(** * The sequential specification *)

(* What a call makes of the value of its entry, None being "absent". *)
Definition effect (o : verb) (old : option Z) : option Z :=
  match o, old with
  | Search, _ => old
  | Insert v, None => Some v
  | Insert _, Some _ => old
  | Store v, _ => Some v
  | Update v, Some _ => Some v
  | Cmpxchg expected v, Some x => if Z.eq_dec x expected then Some v else old
  | DeleteIf expected, Some x => if Z.eq_dec x expected then None else old
  | (Update _ | Cmpxchg _ _ | DeleteIf _), None => None
  | Remove, _ => None
  end.

Definition covers e k := (first_key e <= k <= last_key e)%Z.
Definition touches e lo hi := (first_key e <= hi /\ lo <= last_key e)%Z.
Definition has (m : abstract_map) e :=
  (first_key e <= last_key e)%Z /\ forall k, covers e k -> m k = Some e.

Section Spec.
Context `{execution}.

(* A call acts on an entry that overlaps its keys, and returns that entry as it was.  So an insert
   is refused by it.  Only if all its keys are absent does a call return None, and may it add. *)
Definition alone c (result : option entry) (old new : abstract_map) :=
  match result with
  | Some e =>
      has old e /\ touches e (call_key c) (call_last c) /\ forall k,
      new k = fill old (first_key e) (last_key e) (effect (call_verb c) (Some (its_value e))) k
  | None =>
      (forall k, (call_key c <= k <= call_last c)%Z -> old k = None) /\ forall k,
      new k = fill old (call_key c) (call_last c) (effect (call_verb c) None) k
  end.

(* Made one after another, the calls give these results, and take the map from old to new. *)
Fixpoint in_sequence (result : call -> option entry) (old : abstract_map) calls new :=
  match calls with
  | [] => forall k, new k = old k
  | c :: rest => exists mid, alone c (result c) old mid /\ in_sequence result mid rest new
  end.

(** * 1. The paper's invariants.  The third, that keys are constant, is the type of [key]. *)

Definition alive s n := linked (base s) n = true /\ marked (base s) n = false.

(* A search for k, from the head, gets as far as n; and it stops there. *)
Inductive inset s k : node -> Prop :=
| from_head : inset s k head
| along_edge n :
    inset s k n -> marked (base s) n = true \/ (key n < k)%Z -> inset s k (next (base s) n).
Definition keyset s k n := inset s k n /\ marked (base s) n = false /\ (k <= key n)%Z.

Definition paper_invariants := forall i n l, let s := instant i in
  (marked (base s) n = true -> forall k, ~ keyset s k n) /\                             (* 1 *)
  (marked (level s l) n = true -> forall j, i <= j ->
     marked (level (instant j) l) n = true /\                                           (* 2 *)
     next (level (instant j) l) n = next (level s l) n) /\                              (* 4 *)
  (alive s n -> forall k, (key n <= k)%Z -> inset s k n) /\                             (* 5 *)
  (l < height n -> marked (level s l) n = false -> marked (base s) n = false).          (* 6 *)

Definition keysets_partition :=
  forall i k, (k <= key tail)%Z -> exists! n, keyset (instant i) k n.

Definition contents_are_the_list := forall i k e, let s := instant i in
  contents s k = Some e <->
  exists n, keyset s k n /\ (low n <= k)%Z /\ entry_at n (value s n) = Some e.

Definition ranges_are_disjoint := forall i n m,
  alive (instant i) n -> alive (instant i) m -> n <> m -> (key n < low m \/ key m < low n)%Z.

Inductive reachable (h : links) : node -> Prop :=
| at_head : reachable h head
| by_link n : reachable h n -> reachable h (next h n).

(* A link that is read from a node which was on a level has, at some instant since,
   been a link of that level. *)
Definition hindsight := forall i j l n, let at_ t := level (instant t) l in
  i <= j -> reachable (at_ i) n ->
  exists t, i <= t <= j /\ reachable (at_ t) n /\
            next (at_ t) n = next (at_ j) n /\ marked (at_ t) n = marked (at_ j) n.

(** * 2. Calls on one entry *)

(* Each call that has returned, and perhaps some others, takes effect once, at a step
   between its Call and its Return.  Together they make every change to the contents. *)
Definition linearizable := forall now,
  exists (at_step : nat -> list call) (result : call -> option entry),
    (forall i, i < now ->
       in_sequence result (contents (instant i)) (at_step i) (contents (instant (S i)))) /\
    (forall i, NoDup (at_step i)) /\
    (forall i j c, In c (at_step i) -> In c (at_step j) -> i = j) /\
    (forall i c, In c (at_step i) -> exists j, j < i /\ step j = Call c) /\
    (forall j c r, j < now -> step j = Return c r ->
       result c = r /\ exists i, i < j /\ In c (at_step i)).

(** * 3. Bounds, pops and loops *)

Definition stored i e := has (contents (instant i)) e.

(* The map has an entry with the keys of e, whatever its value. *)
Definition present i e := exists v, stored i (Entry (first_key e) (last_key e) v).

(* Between the two instants the map had e, or a call on its node wrote e's value over another. *)
Definition had since now e := exists i, since <= i <= now /\
  (stored i e \/
   exists c n old, i < now /\ step i = Access c n /\ value (instant i) n = Some old /\
                   old <> its_value e /\ entry_at n (effect (call_verb c) (Some old)) = Some e).

(* Either way a node held it.  A value that a refused insert has only offered does not count. *)
Definition values_were_held := forall since now e, had since now e ->
  exists i n, since <= i <= now /\ entry_at n (value (instant i) n) = Some e.

Definition on_side d b e :=
  is_above b (first_key e) (last_key e) = match d with Above => true | Below => false end.
Definition nearer d e' e :=
  match d with Above => last_key e' < last_key e | Below => last_key e < last_key e' end%Z.

(* The answer is the nearest entry on that side of b at one instant, with a value that it had.
   A pop is such a bound, and then a Remove of the node that the bound found. *)
Definition bounds_are_right := forall now t since d b answer p run x,
  step now = Bound t since d b answer p run x ->
  exists i, since <= i <= now /\
    match answer with
    | None => forall e', stored i e' -> ~ on_side d b e'
    | Some e => on_side d b e /\ present i e /\ had since now e /\
                forall e', stored i e' -> on_side d b e' -> ~ nearer d e' e
    end.

(* So that each entry goes to exactly one caller. *)
Definition takes i n := value (instant i) n <> None /\ value (instant (S i)) n = None.
Definition entries_are_taken_once := forall i j n, takes i n -> takes j n -> i = j.

(* A loop yields entries that overlap the keys from lo to hi.  They are in order and disjoint,
   each was there, and they include every one that is there throughout.  skl_delete_range() is
   a Sweep that yields nothing. *)
Definition loops_are_right := forall now t since lo hi yielded,
  step now = Sweep t since lo hi yielded ->
  StronglySorted (fun n m => key n < low m)%Z (map fst yielded) /\
  (forall n v, In (n, v) yielded -> let e := Entry (low n) (key n) v in
     touches e lo hi /\ (exists i, since <= i <= now /\ present i e) /\ had since now e) /\
  (forall e k, covers e k -> (lo <= k <= hi)%Z -> (forall i, since <= i <= now -> present i e) ->
     exists n, In n (map fst yielded) /\ low n = first_key e /\ key n = last_key e).

(** * 4. Freeing *)

(* The memory that an action reads, writes or frees. *)
Definition uses a :=
  match a with
  | Touch _ n | Load _ n _ _ | LoadValue _ n _ | LoadState _ n | Aim _ n _ _ | Mark _ n _
  | Delete _ n | Unlink _ n _ _ _ | SetBuilt _ n | Put _ n | Get _ n | Access _ n => [n]
  | Add _ p n _ | Link _ p n _ => [p; n]
  | Free n => [n]
  | _ => []
  end.

(* What is freed is never touched again, nor freed again. *)
Definition memory_safe := forall i j n, step i = Free n -> i < j -> ~ In n (uses (step j)).

(** * 5. The index contract *)

(* Whatever a walk has reached, by towers or by a hint, is a node whose links it may load.
   If it finds one unmarked, on any level, then a walk for any later key may begin there. *)
Definition index_contract := forall i t n l since, let s := instant i in
  step i = Load t n l since -> marked (level s l) n = false ->
  life s n = Live /\ forall k, (key n <= k)%Z -> inset s k n.

(** * 6. The template *)

(* At instant i, call c has so far done just what Template.v says, and has p left to do.
   Between its steps, other threads do anything that the model allows. *)
Inductive follows o c : nat -> program -> Prop :=
| starts i :
    phase (instant i) c = Idle -> reading (instant i) (caller c) = false ->
    linked (base (instant i)) (new_node o) = false -> follows o c i (template o c)
| moves i p choice :
    follows o c i p -> step i = fst (run c (instant i) choice p) ->
    follows o c (S i) (snd (run c (instant i) choice p))
| waits i p : follows o c i p -> foreign o c (step i) -> follows o c (S i) p.

(* So threads that run the template make an execution, and 1 to 5 are true of them. *)
Definition template_is_allowed := forall o c i p choice,
  sensible o c -> follows o c i p -> allowed (instant i) (fst (run c (instant i) choice p)) = true.

(** * 7. Nothing leaks *)

(* If each thread keeps rule 4, then whenever no read-side section is open, a node whose
   value has been taken is retired or freed, unless the index still holds it. *)
Definition nothing_leaks := forall now n, let s := instant now in
  (forall i t, i < now -> step i = Exit t -> looked_back (instant i) t = true) ->
  readers s = [] -> (exists i, i < now /\ takes i n) ->
  life s n <> Live \/ In (n, Index) (refs s).

(** * 8. Progress *)

Definition so_far (counts : action -> bool) now := length (filter counts (map step (seq 0 now))).
Definition is_call a := match a with Call _ => true | _ => false end.
Definition is_aim a := match a with Aim _ _ _ _ => true | _ => false end.
Definition is_change a :=
  match a with
  | Add _ _ _ _ | Link _ _ _ _ | Mark _ _ _ | Delete _ _
  | Unlink _ _ _ (_ :: _) _ | Access _ _ => true
  | _ => false
  end.

(* However other threads run or stall, a loop of the template makes at most two more rounds
   than there have been changes.  The loop that marks a link can also lose to an Aim. *)
Definition loops_need_changes := forall o c now, sensible o c -> follows o c now OutOfFuel ->
  fuel o <= 1 + so_far is_change now \/ mark_fuel o <= so_far is_change now + so_far is_aim now.

(* And changes go on only for as long as new calls are made. *)
Definition changes_need_calls := (forall n, height n <= height head) ->
  forall now, so_far is_change now <= so_far is_call now * (1 + 3 * height head).

(* Together these give lock-freedom.  Let at most so many calls be made, and let the template
   be the only code that aims.  Then these amounts of fuel never run out, so every call that
   keeps running returns.  In an endless run, it follows that calls keep returning. *)
Definition has_enough calls o c := let most := calls * (1 + 3 * height head) in
  sensible o c /\ fuel o = 2 + most /\ mark_fuel o = 1 + most + calls * (height head * fuel o).

Definition lock_free := forall calls now, so_far is_call now <= calls ->
  (forall i, i < now -> is_aim (step i) = true -> exists o c p choice,
     has_enough calls o c /\ follows o c i p /\ step i = fst (run c (instant i) choice p)) ->
  forall o c, has_enough calls o c -> ~ follows o c now OutOfFuel.

End Spec.
