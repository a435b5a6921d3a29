(* SPDX-License-Identifier: GPL-2.0-only *)
(* The C's accesses, as the model's actions.  Each word that the C reads or writes must be
   the one that the model has. *)
open Model
open Machine
open Event
module Ints = Map.Make (Int)

(* What the replay keeps beside the model's state. *)
type context = {
  frames : Calls.frame list Ints.t;     (* for each thread *)
  added : int list;                     (* the nodes, whose names are their addresses *)
  kept : (int * int) list;              (* each thread and node that it keeps for its key *)
  loops : (int * entry list) Ints.t;    (* when each thread's latest loop began; its last entry *)
  retired : int list;                   (* nodes that the model has retired and the C has not *)
}

let fresh = { frames = Ints.empty; added = []; kept = []; loops = Ints.empty; retired = [] }
let context = ref fresh

let frames t = Option.value (Ints.find_opt t !context.frames) ~default:[]
let set_frames t stack = context := { !context with frames = Ints.add t stack !context.frames }
let in_section t = List.mem t !state.readers

let innermost t =
  match frames t with frame :: _ -> frame | [] -> raise (Refused "the thread is in no call")

let update t f =
  let frame = innermost t in
  let kind = f frame in
  set_frames t ({ frame with kind } :: List.tl (frames t))

(* A loop's later steps may go by what its earlier ones saw. *)
let forget t =
  if frames t = [] && not (in_section t || Ints.mem t !context.loops) then take (Forget t)
let set_loop t loop = context := { !context with loops = Ints.add t loop !context.loops }

let push t call =
  forget t;
  let kind = call () in
  set_frames t ({ since = !state.clock; kind } :: frames t)

let push_range t name first last =
  match name, Ints.find_opt t !context.loops with
  | ("next" | "prev"), Some (since, previous) ->
    set_frames t ({ since; kind = Calls.call_range t name first last previous } :: frames t)
  | _ ->
    push t (fun () -> Calls.call_range t name first last []);
    if name = "loop" || name = "reverse" then set_loop t (!state.clock, [])

let gives t e =
  update t (fun frame -> Calls.gives frame e);
  match innermost t with { since; kind = Steps _ } -> set_loop t (since, [e]) | _ -> ()

(* A thread that keeps a node beyond its section is its own index. *)
let enter t =
  forget t;
  take (Enter t);
  List.iter (fun (u, n) -> if u = t then take (Hint (t, n))) !context.kept

let leave t =
  require (looked_back !constants !state t) "it leaves without looking back (rule 4)";
  take (Exit t)

(* The start of the thread's call or of its section, whichever is later. *)
let since t =
  match frames t with
  | frame :: _ -> max frame.since (!state.entered t)
  | [] -> !state.entered t

let link_is n l link =
  let h = !state.level l in
  require ((h.next n, h.marked n) = link) "the model has another link"

let value_is n word = require (!state.value n = value_of word) "the model has another value"
let count_is n count = require (!state.count n = count) "the model has another count"

(* A marked link counts from the start of the call, and also from when its node was reached. *)
let load t n l =
  take (Load (t, n, l, since t));
  if (!state.level l).marked n then
    List.find_opt (fun g -> g.what = On (n, l)) (!state.seen t)
    |> Option.iter (fun g -> if g.from > since t then take (Load (t, n, l, g.from)))

let rec marked_run h first last =
  if first = last then []
  else (require (h.marked first) "it unlinks a node that is not marked";
        first :: marked_run h (h.next first) last)

let change t n l (x, _) (x', mark) =
  let h = !state.level l in
  if mark && (l > 0 || saw (!state.seen t) (Value (n, None)) 0) then take (Mark (t, n, l))
  else if mark then update t (fun frame -> Calls.marks_base t frame n)
  else if not (h.linked n) then take (Aim (t, n, l, x'))
  else if not (h.linked x') then take (Link (t, n, x', l))
  else take (Unlink (t, n, l, marked_run h x x', x'))

let add t pred n keys count tower =
  match (innermost t).kind with
  | One (_, c, _) ->
    require (not (List.mem n !context.added)) "it inserts a node a second time";
    Hashtbl.replace nodes n (keys, List.length tower);
    take (Add (c, pred, n, max 0 (count - 1)));
    context := { !context with added = n :: !context.added };
    (* The C has set the upper links already, while the node was its own. *)
    List.iteri (fun l link -> if l > 0 then take (Aim (t, n, l, fst link)); link_is n l link) tower
  | _ -> raise (Refused "this call may not insert")

let rec without x = function [] -> [] | y :: rest -> if x = y then rest else y :: without x rest

(* A thread drops its own references first.  Any more must be the index's, which it may also
   drop outside a section.  The model then gets an empty one, which protects nothing. *)
let put t n =
  let outside = not (in_section t) in
  if outside then take (Enter t);
  if not (holds !state n (Thread t)) then begin
    take (Unindex (t, n));
    context := { !context with kept = without (t, n) !context.kept }
  end;
  take (Put (t, n));
  if outside then leave t

let recount t n count count' =
  for _ = count + 1 to count' do take (Get (t, n)) done;
  for _ = count' + 1 to count do put t n done;
  if count' = 0 then context := { !context with retired = n :: !context.retired }

let with_node address f =
  if List.mem address !context.added then f address else skip "about memory that is no node"

let retire n =
  require (List.mem n !context.retired) "it retires a node that the model does not";
  context := { !context with retired = List.filter ((<>) n) !context.retired }

let rec replay t = function
  | (Touches n | Loads_state (n, _, _)) as read
    when not (in_section t) && List.mem (t, n) !context.kept ->
    enter t; replay t read; leave t
  | Enters -> enter t
  | Exits -> leave t
  | Touches n -> take (Touch (t, n))
  | Loads (n, l, link) -> load t n l; link_is n l link
  | Loads_value (n, word) ->
    take (LoadValue (t, n, since t));
    value_is n word;
    if frames t <> [] then update t (fun frame -> Calls.loads_value frame n (value_of word))
  | Loads_state (n, count, built) ->
    take (LoadState (t, n));
    if n <> head then count_is n count;
    require (n = head || !state.built n = built) "the model has another built flag"
  | Sees_retired n -> take (LoadState (t, n)); count_is n 0
  | Hints n ->
    (* Without the Hint the thread may not touch the node, so nothing is lost. *)
    if may (Hint (t, n)) then take (Hint (t, n)) else skip "a pointer that the index did not hold"
  | Keeps n -> context := { !context with kept = (t, n) :: !context.kept }
  | Adds a ->
    link_is a.pred 0 a.old;
    add t a.pred a.node (a.low, a.key) a.count a.tower;
    value_is a.node a.value;
    count_is a.node a.count
  | Changes (n, l, old, link) -> link_is n l old; change t n l old link; link_is n l link
  | Swaps (n, old, word) -> value_is n old; Calls.swaps_value (innermost t) n; value_is n word
  | Counts (n, count, count', built) ->
    count_is n count;
    if built && not (!state.built n) then take (SetBuilt (t, n))
    else if count = count' then take (Touch (t, n));
    require (!state.built n = built) "it clears the built flag";
    recount t n count count';
    count_is n count'
  | Stores _ -> raise (Refused "the model has no such write")
  | Retires address -> with_node address retire
  | Frees address -> with_node address (fun n -> take (Free n))
  | Calls (name, first, last, v, expected) ->
    push t (fun () -> Calls.call_one t name (first, last) v expected)
  | Calls_delete_node n -> push t (fun () -> Calls.call_delete_node n)
  | Calls_many keys -> push t (fun () -> Calls.call_many t keys)
  | Calls_range (name, first, last) -> push_range t name first last
  | Gives e -> gives t e
  | Gives_key (k, word) -> update t (fun frame -> Calls.gives_key frame k word)
  | Returns (code, word) ->
    Calls.returns t (innermost t) code word;
    set_frames t (List.tl (frames t))

let at_rest () =
  require (Ints.for_all (fun _ stack -> stack = []) !context.frames) "a call has not returned";
  require (!context.retired = []) "a node has no reference left, and is not retired";
  require (!context.kept = []) "a thread still keeps a node"
