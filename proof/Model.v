(* SPDX-License-Identifier: GPL-2.0-only *)
(* The model: a protocol over the accesses to nodes.

   An action is one shared access, or one local decision.  [allowed] says when a
   thread may take it, and [perform] what it does.  Both can be run: replay/ runs
   them on the accesses that the C makes.  The protocol says nothing of the order
   in which a walk visits nodes, so it fits both traversals and both indexes.

   A guard may look at the word that the access touches, at keys, and at what the
   thread itself has seen or done.  The exceptions are the promises of others: that
   the allocator gives a fresh node, that RCU waits, and that the index gives out
   only what it holds.  The rules have the numbers of docs/internals/design.md. *)
From Skl Require Export Basics.

(** * State *)

(* One level of the skiplist.  The last two fields are not in memory. *)
Record links := {
  next : node -> node;
  marked : node -> bool;
  linked : node -> bool;        (* it has been linked here, and may be unlinked by now *)
  listed : node -> bool         (* it is linked here now *)
}.

(* What a thread can find out. *)
Inductive fact :=
| Held (n : node)                       (* n has been inserted and not retired *)
| On (n : node) (l : nat)               (* level l leads to n *)
| Alive (n : node)                      (* n is on the base, unmarked *)
| Edge (p x : node)                     (* p is alive, and points to x on the base *)
| Next (p : node) (l : nat) (x : node)  (* level l leads to p, which points to x there *)
| Marked (n : node) (l : nat)
| Frozen (n : node) (l : nat) (x : node)        (* n is marked on l, and points to x there *)
| Built (n : node)                      (* all of n's levels have been linked *)
| Spent (n : node)                      (* n has no reference left *)
| Raised (n : node) (l : nat)           (* this thread has linked n on level l *)
| Took (n : node)                       (* this thread has taken n's value *)
| Value (n : node) (v : option Z)       (* None is SKL_RESERVED_VALUE *)
| Empty (lo hi : Z).                    (* no entry covers a key from lo to hi - 1 *)

(* A fact, and two instants.  Sightings.v proves that it was true at one between them. *)
Record sighting := Sighting { what : fact; from : nat; upto : nat }.

Inductive progress :=
| Idle
| Running
| Marker (n : node)             (* a Remove that has marked n, and has yet to take its value *)
| Decided (result : option entry).

Inductive holder := Level (l : nat) | Thread (t : thread) | Index.
Notation reference := (node * holder)%type (only parsing).

Inductive stage := Live | Retired (step : nat) | Freed.

Record state := {
  clock : nat;                          (* steps so far *)
  level : nat -> links;
  value : node -> option Z;
  built : node -> bool;
  count : node -> nat;                  (* the reference count *)
  refs : list reference;                (* whose those references are *)
  inserter : node -> thread;
  unindexed : node -> option nat;       (* the last step at which the index let it go *)
  life : node -> stage;
  readers : list thread;                (* those in a read-side section *)
  entered : thread -> nat;
  phase : call -> progress;
  began : call -> nat;
  seen : thread -> list sighting;
  contents : abstract_map               (* no guard reads it *)
}.

Notation base s := (level s 0).

Definition initial := {|
  clock := 0;
  level _ := {| next _ := tail; marked _ := false; linked n := n <? 2; listed n := n <? 2 |};
  value _ := None; built _ := false; count _ := 0; refs := []; inserter _ := 0;
  unindexed _ := None; life _ := Live; readers := []; entered _ := 0;
  phase _ := Idle; began _ := 0; seen _ := []; contents _ := None
|}.

(** * Actions *)

Inductive side := Above | Below.

(* A cut divides the entries in two.  Above it are those whose first, or last, key is b or more. *)
Inductive cut := ByFirst (b : Z) | ByLast (b : Z).

(* "since" is an instant of the thread's choice, such as the start of its call.
   Only what it has seen since then counts, and what it concludes holds since then. *)
Inductive action :=
| Skip
| Forget (t : thread)                   (* drops its sightings, which keeps a replay fast *)
(* RCU *)
| Enter (t : thread)
| Exit (t : thread)
| Free (n : node)
(* Loads *)
| Touch (t : thread) (n : node)         (* of the key, the height or a cell; or a CAS that fails *)
| Load (t : thread) (n : node) (l since : nat)
| LoadValue (t : thread) (n : node) (since : nat)
| LoadState (t : thread) (n : node)
(* A CAS on a link that succeeds *)
| Add (c : call) (p n : node) (spare : nat)     (* links n on the base; c keeps spare references *)
| Aim (t : thread) (n : node) (l : nat) (x : node)
| Link (t : thread) (p n : node) (l : nat)
| Mark (t : thread) (n : node) (l : nat)
| Delete (c : call) (n : node)                  (* a Remove marks the base *)
| Unlink (t : thread) (p : node) (l : nat) (run : list node) (x : node)
(* The state word, and the index *)
| SetBuilt (t : thread) (n : node)
| Put (t : thread) (n : node)
| Get (t : thread) (n : node)           (* takes a reference for the index *)
| Unindex (t : thread) (n : node)       (* takes one over from the index *)
| Hint (t : thread) (n : node)          (* reads a pointer to n in the index *)
(* Calls on one entry *)
| Call (c : call)
| Access (c : call) (n : node)          (* the load or CAS of n's value that decides c *)
| Miss (c : call)                       (* c decides that its keys are absent *)
| Return (c : call) (result : option entry)
(* The answers of ordered calls.  p, run and x are the gap that the walk found. *)
| Bound (t : thread) (since : nat) (d : side) (b : cut) (answer : option entry)
        (p : node) (run : list node) (x : node)
| Sweep (t : thread) (since : nat) (lo hi : Z) (yielded : list (node * Z)).

(** * Small parts *)

Definition value_eq (a b : option Z) : {a = b} + {a <> b}.
Proof. decide equality. apply Z.eq_dec. Defined.
Definition result_eq (a b : option entry) : {a = b} + {a <> b}.
Proof. do 2 decide equality; apply Z.eq_dec. Defined.
Definition fact_eq (a b : fact) : {a = b} + {a <> b}.
Proof. decide equality; auto using Nat.eq_dec, Z.eq_dec, value_eq. Defined.
Definition progress_eq (a b : progress) : {a = b} + {a <> b}.
Proof. decide equality; auto using Nat.eq_dec, result_eq. Defined.
Definition holder_eq (a b : holder) : {a = b} + {a <> b}.
Proof. decide equality; apply Nat.eq_dec. Defined.
Definition reference_eq (a b : reference) : {a = b} + {a <> b}.
Proof. decide equality; auto using Nat.eq_dec, holder_eq. Defined.

Definition shows g f := if fact_eq (what g) f then true else false.
Definition saw log f since := existsb (fun g => (since <=? from g) && shows g f) log.
Definition saw_by log instant f := existsb (fun g => (upto g <=? instant) && shows g f) log.
Definition sightings a b facts := map (fun f => Sighting f a b) facts.

Definition in_phase s c p := if progress_eq (phase s c) p then true else false.
Definition holds s n h := if in_dec reference_eq (n, h) (refs s) then true else false.

(* Replaces one copy of r in a list by the references in instead. *)
Fixpoint replace_one (r : reference) instead l :=
  match l with
  | [] => []
  | r' :: l => if reference_eq r' r then instead ++ l else r' :: replace_one r instead l
  end.
Definition pass n giver taker := replace_one (n, giver) [(n, taker)].


(* What a call leaves in the value word, given what it finds there. *)
Definition written o (old : option Z) :=
  match old, o with
  | None, (Insert v | Store v) | Some _, (Store v | Update v) => Some v
  | Some x, Cmpxchg e v => if (x =? e)%Z then Some v else old
  | Some x, DeleteIf e => if (x =? e)%Z then None else old
  | _, Remove => None
  | _, _ => old
  end.

Definition is_above b lo hi := match b with ByFirst b => b <=? lo | ByLast b => b <=? hi end%Z.

Section Model.
Context `{constants}.

Definition adds c := is_some (written (call_verb c) None).
Definition removes c := match call_verb c with Remove => true | _ => false end.

Definition entry_at n := option_map (Entry (low n) (key n)).
Definition overlaps n lo hi := ((low n <=? hi) && (lo <=? key n))%Z.

(** * Guards *)

Definition reading s t := member t (readers s).
Definition saw_in_section s t f := reading s t && saw (seen s t) f (entered s t).

(* RCU protects the head, and what this section has reached. *)
Definition may_touch s t n := (n =? head) || saw_in_section s t (Held n).

Definition reached log n l since := (n =? head) || saw log (On n l) since.

(* The nodes of run lead from first to x, and each is known to be marked. *)
Fixpoint frozen_run (known : fact -> bool) l first run x :=
  match run with
  | [] => first =? x
  | n :: rest =>
      (first =? n) && known (Frozen n l (hd x rest)) && frozen_run known l (hd x rest) rest x
  end.

(* The base is marked last.  With mark_order=down, so is each level after those above. *)
Definition may_mark s t n l :=
  may_touch s t n && (2 <=? n) && (l <? height n) && negb (marked (level s l) n) &&
  implb (ordered || (l =? 0))
        (forallb (fun k => saw (seen s t) (Marked n k) 0) (seq (S l) (height n - S l))).

(* Rule 3: the keys are strictly in order. *)
Definition fits h p n := negb (marked h p) && (key p <? key n)%Z && (key n <? key (next h p))%Z.

(* t inserted n, and has not linked it on l. *)
Definition building s t n l :=
  may_touch s t n && (2 <=? n) && (inserter s n =? t) && (l <? height n) &&
  negb (linked (level s l) n).

Definition empty_spans log since :=
  flat_map (fun g => match what g with
                     | Empty lo hi => only_if (since <=? from g) [(lo, hi)]
                     | _ => []
                     end) log.
Definition within k (span : Z * Z) := ((fst span <=? k) && (k <? snd span))%Z.

(* A gap in the cover would begin at lo, or where a span ends. *)
Definition cover spans lo hi :=
  forallb (fun k => implb (within k (lo, hi)) (existsb (within k) spans)) (lo :: map snd spans).

(* Each node begins after the one before it has ended. *)
Fixpoint ascending nodes :=
  match nodes with
  | n :: (m :: _) as rest => (key n <? low m)%Z && ascending rest
  | _ => true
  end.

Definition span_of n := (low n, key n + 1)%Z.

(* A loop passes over a range that has taken the place of part of one of its spans. *)
Definition latecomers log since spans :=
  flat_map (fun g => match what g with
                     | Alive n =>
                         only_if ((since <=? from g) &&
                                  existsb (fun span => let k := Z.max (low n) (fst span) in
                                                       within k span && (k <=? key n)%Z) spans)
                                 [span_of n]
                     | _ => []
                     end) log.

Definition answers log since n e :=
  (low n =? first_key e)%Z && (key n =? last_key e)%Z &&
  saw log (Value n (Some (its_value e))) since.

(* Rule 8.  The order matters: the run was marked before the sighting g of p's link,
   and the answer was alive and had a value after it. *)
Definition gap_held log d answer p run x g :=
  shows g (Edge p (hd x run)) && frozen_run (saw_by log (from g)) 0 (hd x run) run x &&
  match d, answer with
  | Above, None => x =? tail
  | Below, None => p =? head
  | Above, Some e => saw log (Alive x) (upto g) && answers log (upto g) x e
  | Below, Some e => answers log (upto g) p e
  end.

Definition allowed s a :=
  match a with
  | Skip => true

  | Forget t | Enter t => negb (reading s t)
  | Exit t =>                   (* rule 1: it has given back every reference *)
      forallb (fun r => if holder_eq (snd r) (Thread t) then false else true) (refs s)
  | Free n =>                   (* RCU's guarantee *)
      match life s n with
      | Retired step => forallb (fun t => step <? entered s t) (readers s)
      | _ => false
      end

  | Touch t n | LoadState t n | LoadValue t n _ => may_touch s t n
  | Load t n l _ => may_touch s t n && (l <? height n)

  | Add c p n _ =>              (* the whole range lies between p and its successor *)
      reading s (caller c) && may_touch s (caller c) p && in_phase s c Running && adds c &&
      (low n =? call_key c)%Z && (key n =? call_last c)%Z &&
      negb (linked (base s) n) && (0 <? height n) && negb (marked (base s) p) &&
      (key p <? low n)%Z && (key n <? low (next (base s) p))%Z
  | Aim t n l _ => building s t n l && negb (marked (level s l) n)
  | Link t p n l =>
      may_touch s t p && reached (seen s t) p l 0 && building s t n l && fits (level s l) p n &&
      holds s n (Thread t) &&                                   (* rule 1 *)
      (next (level s l) n =? next (level s l) p) &&             (* rule 2 *)
      implb ordered (forallb (fun k => linked (level s k) n) (seq 0 l))
  | Mark t n l =>               (* only a Remove may mark the base of a node that has a value *)
      may_mark s t n l && implb (l =? 0) (saw (seen s t) (Value n None) 0)
  | Delete c n =>
      may_mark s (caller c) n 0 && in_phase s c Running && removes c &&
      (call_key c =? call_last c)%Z && overlaps n (call_key c) (call_last c)
  | Unlink t p l run x =>
      reading s t && may_touch s t p && reached (seen s t) p l 0 && negb (p =? tail) &&
      negb (marked (level s l) p) &&
      frozen_run (fun f => saw (seen s t) f 0) l (next (level s l) p) run x

  | SetBuilt t n =>
      holds s n (Thread t) && forallb (fun l => linked (level s l) n) (seq 0 (height n))
  | Put t n => holds s n (Thread t)
  | Get t n => may_touch s t n && (0 <? count s n)
  | Unindex t n => reading s t && holds s n Index
  | Hint t n =>                 (* the index contract: it held n during this section *)
      holds s n Index || match unindexed s n with Some u => entered s t <=? u | None => false end

  | Call c => in_phase s c Idle
  | Access c n =>
      may_touch s (caller c) n && overlaps n (call_key c) (call_last c) && is_some (value s n) &&
      (in_phase s c Running && saw (seen s (caller c)) (Alive n) (began s c) ||
       in_phase s c (Marker n))
  | Miss c =>
      match phase s c with
      | Running =>
          negb (adds c) &&
          existsb (fun span => within (call_key c) span && within (call_last c) span)
                  (empty_spans (seen s (caller c)) (began s c))
      | Marker n => saw (seen s (caller c)) (Value n None) 0
      | _ => false
      end
  | Return c result => in_phase s c (Decided result)            (* so rule 7 cannot be skipped *)

  | Bound t since d b answer p run x =>
      negb (is_above b (low p) (key p)) && is_above b (low x) (key x) &&
      existsb (fun g => (since <=? from g) && gap_held (seen s t) d answer p run x g) (seen s t)
  | Sweep t since lo hi yielded =>
      let log := seen s t in
      let spans := map span_of (map fst yielded) ++ empty_spans log since in
      ascending (map fst yielded) &&
      forallb (fun '(n, v) => overlaps n lo hi && saw log (Alive n) since &&
                              saw log (Value n (Some v)) since) yielded &&
      (cover spans lo (hi + 1) || cover (spans ++ latecomers log since spans) lo (hi + 1))
  end.

(* Rule 4 has a guard of its own, which only the theorem about leaks needs.  The replay
   applies it to each Exit. *)
Definition shows_off n l g :=
  match what g with
  | Next p k x => (k =? l) && (key p <? key n)%Z && (key n <=? key x)%Z && negb (x =? n)
  | Alive twin => (l =? 0) && overlaps twin (low n) (key n) && negb (twin =? n)
  | Spent m => m =? n
  | _ => false
  end.
Definition saw_off log n l since := existsb (fun g => (since <=? from g) && shows_off n l g) log.

(* Whoever takes a value sees the base marked, and then sees the node off each level.
   Whoever links an upper level then sees the node either alive, or off that level. *)
Definition settled log g :=
  match what g with
  | Took n =>
      existsb (fun m => shows m (Marked n 0) &&
                        forallb (fun l => saw_off log n l (upto m)) (seq 0 (height n))) log
  | Raised n l => saw log (Alive n) (upto g) || saw_off log n l (upto g)
  | _ => true
  end.
Definition looked_back s t :=
  forallb (fun g => (from g <? entered s t) || settled (seen s t) g) (seen s t).

(** * What a thread learns *)

(* A link of n may be followed only if n is known to have been linked on that level.
   Rule 5: to step down, see the built flag. *)
Definition known_linked log n l := (l =? 0) || reached log n l 0 || saw log (Built n) 0.

Definition learn_from_link s t n l since :=
  let log := seen s t in
  let now := clock s in
  let x := next (level s l) n in
  if marked (level s l) n then
    sightings now now [Marked n l; Frozen n l x] ++
    (* Hindsight.  Rule 6: a marked link tells nothing to a walk that only steps down here. *)
    sightings since now
      (only_if (saw log (On n l) since)
               ([Next n l x; On x l; Held x] ++ only_if (l =? 0) [Empty (low n) (low x)]) ++
       only_if ((l =? 0) && saw log (Alive n) since) [Edge n x])
  else
    sightings now now
      ([Alive n; On n 0] ++
       only_if (known_linked log n l)
               ([On n l; Next n l x; On x l; Held x] ++
                only_if (l =? 0) [Edge n x; Empty (key n + 1) (low x)] ++
                (* Where links go up and marks go down, rules 5 and 6 hold by themselves. *)
                only_if ordered (map (On n) (seq 0 l)))).

Definition learn_from_value s t n since :=
  sightings (clock s) (clock s) [Value n (value s n)] ++
  only_if (negb (is_some (value s n)) && saw (seen s t) (Alive n) since)
          (sightings since (clock s) [Empty (low n) (key n + 1)]).

Definition learned s a :=
  let afterwards := sightings (S (clock s)) (S (clock s)) in
  match a with
  | Load t n l since => learn_from_link s t n l since
  | LoadValue t n since => learn_from_value s t n since
  | LoadState _ n =>
      sightings (clock s) (clock s)
        (only_if (built s n) [Built n] ++ only_if ((2 <=? n) && (count s n =? 0)) [Spent n])
  | Hint t n => sightings (entered s t) (clock s) [Held n]
  | Add _ _ n _ => afterwards [Held n; Alive n; On n 0]
  | Link _ _ n l => afterwards [Raised n l]
  | Unlink _ p l _ x => afterwards [Next p l x]
  | Mark _ n l => afterwards [Marked n l]
  | Delete _ n => afterwards [Marked n 0; Empty (low n) (key n + 1)]
  | Access c n =>
      let v := written (call_verb c) (value s n) in
      afterwards (Value n v :: only_if (negb (is_some v)) [Took n])
  | _ => []
  end.

(* The thread that acts, if one does. *)
Definition actor a :=
  match a with
  | Skip | Free _ => None
  | Forget t | Enter t | Exit t | Touch t _ | Load t _ _ _ | LoadValue t _ _
  | LoadState t _ | Aim t _ _ _ | Link t _ _ _ | Mark t _ _ | Unlink t _ _ _ _ | SetBuilt t _
  | Put t _ | Get t _ | Unindex t _ | Hint t _ | Bound t _ _ _ _ _ _ _ | Sweep t _ _ _ _ => Some t
  | Add c _ _ _ | Delete c _ | Call c | Access c _ | Miss c | Return c _ => Some (caller c)
  end.

Definition seen_after s a :=
  match a, actor a with
  | Forget t, _ => set (seen s) t []
  | _, Some t => set (seen s) t (learned s a ++ seen s t)
  | _, None => seen s
  end.

(** * Effects, one field at a time *)

Definition aim h n x :=
  {| next := set (next h) n x; marked := marked h; linked := linked h; listed := listed h |}.
Definition link h p n :=
  {| next := set (next h) p n; marked := marked h;
     linked := set (linked h) n true; listed := set (listed h) n true |}.
Definition mark h n :=
  {| next := next h; marked := set (marked h) n true; linked := linked h; listed := listed h |}.
Definition unlink h p x :=
  {| next := set (next h) p x; marked := marked h; linked := linked h;
     listed m := listed h m && negb ((key p <? key m) && (key m <? key x))%Z |}.

Definition level_after s a :=
  match a with
  | Add _ p n _ => set (level s) 0 (link (aim (base s) n (next (base s) p)) p n)
  | Aim _ n l x => set (level s) l (aim (level s l) n x)
  | Link _ p n l => set (level s) l (link (level s l) p n)
  | Mark _ n l => set (level s) l (mark (level s l) n)
  | Delete _ n => set (level s) 0 (mark (base s) n)
  | Unlink _ p l _ x => set (level s) l (unlink (level s l) p x)
  | _ => level s
  end.

Definition value_after s a :=
  match a with
  | Add c _ n _ => set (value s) n (written (call_verb c) None)
  | Access c n => set (value s) n (written (call_verb c) (value s n))
  | _ => value s
  end.

Definition count_after s a :=
  match a with
  | Add _ _ n spare => set (count s) n (S spare)
  | Get _ n => set (count s) n (S (count s n))
  | Put _ n => set (count s) n (pred (count s n))
  | _ => count s
  end.

Definition refs_after s a :=
  match a with
  | Add c _ n spare => (n, Level 0) :: repeat (n, Thread (caller c)) spare ++ refs s
  | Link t _ n l => pass n (Thread t) (Level l) (refs s)
  | Unlink t _ l run _ => fold_right (fun n => pass n (Level l) (Thread t)) (refs s) run
  | Get _ n => (n, Index) :: refs s
  | Unindex t n => pass n Index (Thread t) (refs s)
  | Put t n => replace_one (n, Thread t) [] (refs s)
  | _ => refs s
  end.

Definition life_after s a :=
  match a with
  | Put _ n => if count s n =? 1 then set (life s) n (Retired (clock s)) else life s
  | Free n => set (life s) n Freed
  | _ => life s
  end.

Definition readers_after s a :=
  match a with
  | Enter t => t :: readers s
  | Exit t => remove Nat.eq_dec t (readers s)
  | _ => readers s
  end.

Definition phase_after s a :=
  match a with
  | Call c => set (phase s) c Running
  | Delete c n => set (phase s) c (Marker n)
  | Access c n => set (phase s) c (Decided (entry_at n (value s n)))
  | Add c _ _ _ | Miss c => set (phase s) c (Decided None)
  | _ => phase s
  end.

Definition contents_after s a :=
  match a with
  | Add c _ n _ => fill (contents s) (low n) (key n) (written (call_verb c) None)
  | Delete _ n => fill (contents s) (low n) (key n) None
  | Access c n =>
      if marked (base s) n then contents s
      else fill (contents s) (low n) (key n) (written (call_verb c) (value s n))
  | _ => contents s
  end.

Definition perform s a := {|
  clock := S (clock s);
  level := level_after s a;
  value := value_after s a;
  built := match a with SetBuilt _ n => set (built s) n true | _ => built s end;
  count := count_after s a;
  refs := refs_after s a;
  inserter := match a with Add c _ n _ => set (inserter s) n (caller c) | _ => inserter s end;
  unindexed :=
    match a with Unindex _ n => set (unindexed s) n (Some (clock s)) | _ => unindexed s end;
  life := life_after s a;
  readers := readers_after s a;
  entered := match a with Enter t => set (entered s) t (S (clock s)) | _ => entered s end;
  phase := phase_after s a;
  began := match a with Call c => set (began s) c (S (clock s)) | _ => began s end;
  seen := seen_after s a;
  contents := contents_after s a
|}.

(** * Executions *)

Fixpoint state_after (steps : nat -> action) i :=
  match i with
  | 0 => initial
  | S i => perform (state_after steps i) (steps i)
  end.

(* Step i leads from instant i to instant i + 1.  One that ends goes on with Skip. *)
Class execution := {
  step : nat -> action;
  step_allowed : forall i, allowed (state_after step i) (step i) = true
}.

Definition instant `{execution} i := state_after step i.

End Model.
