(* SPDX-License-Identifier: GPL-2.0-only *)
(* The public calls, as the model's actions.  This file says what each result claims. *)
open Model
open Machine

(* The keys from lo to hi; a Search of them all; and the entries given so far, last first. *)
type range = { name : string; lo : z; hi : z; search : int option; given : entry list }

type kind =
  | One of string * int * int option    (* the call; and a Search, which explains -ENOMEM *)
  | Many of int list * int list * int   (* Searches with no value yet; not yet answered; hits *)
  | Finds of side * cut * range
  | Pops of range * int option          (* the Remove of the node that it has marked *)
  | Steps of side * range * entry list  (* one step of a loop; the entry of the step before *)
  | Takes of int * kind                 (* skl_iter_delete() of that node *)
  | Checks

(* A thread's calls are a stack, because a callback may make calls too. *)
type frame = { since : int; kind : kind }

let enoent = -2
let eagain = -11
let enomem = -12
let ebusy = -16
let eexist = -17
let einval = -22

let start t keys verb =
  let c = !state.clock in
  Hashtbl.replace calls c (t, keys, verb);
  take (Call c);
  c

let call_one t name keys v expected =
  let verb = match name with
    | "search" -> Search
    | "insert" | "insert_range" | "get_or_insert" -> Insert v
    | "store" -> Store v
    | "update" -> Update v
    | "cmpxchg" -> Cmpxchg (expected, v)
    | "delete" -> Remove
    | "delete_if" -> DeleteIf expected
    | _ -> raise Event.Malformed in
  let c = start t keys verb in
  One (name, c, if adds !constants c then Some (start t (fst keys, fst keys) Search) else None)

let call_many t keys =
  let searches = List.map (fun k -> start t (k, k) Search) keys in
  Many (searches, searches, 0)

let call_range t name lo hi previous =
  let search = if name = "pop_near_first" then Some (start t (lo, hi) Search) else None in
  let range = { name; lo; hi; search; given = [] } in
  match name with
  | "find_ge" | "first" | "find_overlap" -> Finds (Above, ByLast lo, range)
  | "find_gt" -> Finds (Above, ByFirst (succ_key lo), range)
  | "find_le" | "last" -> Finds (Below, ByFirst (succ_key hi), range)
  | "find_lt" -> Finds (Below, ByLast hi, range)
  | "pop_first" | "pop_first_le" | "pop_near_first" | "pop_last" | "delete_range" ->
    Pops (range, None)
  | "loop" | "next" -> Steps (Above, range, previous)
  | "reverse" | "prev" -> Steps (Below, range, previous)
  | "check" -> Checks
  | _ -> raise Event.Malformed

(* skl_iter_delete() is a pop that may only take the node n. *)
let call_delete_node n =
  Takes (n, Pops ({ name = "iter_delete"; lo = low n; hi = key n; search = None; given = [] }, None))

let value_in result = Option.map (fun e -> e.its_value) result
let entry_of (n, v) = { first_key = low n; last_key = key n; its_value = v }
let touches range first last =
  Z.leb range.lo range.hi && Z.leb first range.hi && Z.leb range.lo last

(* A call that no access has decided can only have missed. *)
let finish c =
  (match !state.phase c with Decided _ -> () | _ -> take (Miss c));
  let old = match !state.phase c with Decided old -> old | _ -> assert false in
  take (Return (c, old));
  old

(* The code and the value that the manual gives a call whose key had the value [old]. *)
let documented name verb old =
  match verb, old with
  | (Search | Remove | Store _), _ -> ((if old = None then 0 else 1), old)
  | Insert v, None -> (0, if name = "get_or_insert" then Some v else None)
  | Insert _, Some _ -> (eexist, if name = "insert" then None else old)
  | (Update _ | Cmpxchg _ | DeleteIf _), None -> (enoent, None)
  | Update _, Some _ -> (0, old)
  | Cmpxchg (e, _), Some x -> ((if x = e then 0 else eagain), old)
  | DeleteIf e, Some x -> if x = e then (0, old) else (eagain, None)

let facts t = List.map (fun g -> g.what) (!state.seen t)

(* The values that t has read, as (node, value). *)
let values_seen t =
  List.filter_map (function Value (n, Some v) -> Some (n, v) | _ -> None) (facts t)

(* Looks among t's sightings for a gap with which the model allows one of [answers]. *)
let claim_bound t since side bound answers =
  let facts = facts t in
  let frozen n =
    List.find_map (function Frozen (m, 0, x) when m = n -> Some x | _ -> None) facts in
  let rec from p run x =
    let claims = List.map (fun a -> Bound (t, since, side, bound, a, p, List.rev run, x)) answers in
    match List.find_opt may claims, frozen x with
    | None, Some next -> from p (x :: run) next
    | claim, _ -> claim in
  match List.find_map (function Edge (p, x) -> from p [] x | _ -> None) facts with
  | Some claim -> take claim
  | None -> raise (Refused "the model does not allow Bound")

(* The range was empty at one instant: a Search missed it, or the nearest entry was outside. *)
let claim_none t since side cut range =
  let beyond (n, _) = not (touches range (low n) (key n)) in
  match range.search with
  | Some c when may (Miss c) -> ignore (finish c)
  | _ when Z.ltb range.hi range.lo -> ()
  | _ ->
    claim_bound t since side cut
      (None :: List.map (fun seen -> Some (entry_of seen)) (List.filter beyond (values_seen t)))

let claim_sweep t since lo hi entries =
  let seen = values_seen t in
  let yielded e =
    match List.find_opt (fun (n, v) -> entry_of (n, v) = e &&
                                       saw (!state.seen t) (Alive n) since) seen with
    | Some found -> found
    | None -> raise (Refused "the loop yields an entry that it has not seen") in
  take (Sweep (t, since, lo, hi, List.map yielded entries))

let pop_end range =
  if range.name = "pop_last" then (Below, ByFirst tail_key) else (Above, ByLast range.lo)

let only m n = require (m = n) "it removes another entry than the loop's"

(* A pop is a bound, and then a Remove of that node, which begins as it marks the base.
   Three calls may take any entry of their range, and so make no bound. *)
let rec marks_base t frame n =
  match frame.kind with
  | Takes (m, kind) -> only m n; Takes (m, marks_base t { frame with kind } n)
  | One (_, c, _) -> take (Delete (c, n)); frame.kind
  | Pops (range, None) ->
    require (touches range (low n) (key n)) "it removes a key out of its range";
    if not (List.mem range.name ["delete_range"; "pop_near_first"; "iter_delete"]) then begin
      let side, cut = pop_end range in
      claim_bound t frame.since side cut
        (List.filter_map (fun (m, v) -> if m = n then Some (Some (entry_of (n, v))) else None)
           (values_seen t))
    end;
    let c = start t (key n, key n) Remove in
    take (Delete (c, n));
    Pops (range, Some c)
  | _ -> raise (Refused "this call may not delete")

(* A load of a value decides a call that has nothing to write there. *)
let rec loads_value frame n value =
  let only_reads c =
    match !constants.call_verb c, value with
    | (Search | Insert _), Some _ -> true
    | (Cmpxchg (e, _) | DeleteIf e), Some v -> e <> v
    | _ -> false in
  let decide c = if only_reads c && may (Access (c, n)) then take (Access (c, n)) in
  match frame.kind with
  | One (_, c, _) -> decide c; frame.kind
  | Many (c :: unread, searches, hits) -> decide c; Many (unread, searches, hits)
  | Pops (range, Some c) when value = None && !state.phase c = Marker n ->
    ignore (finish c);          (* skl_delete_if() has the entry *)
    Pops (range, None)
  | Takes (m, kind) -> Takes (m, loads_value { frame with kind } n value)
  | kind -> kind

let rec swaps_value frame n =
  match frame.kind with
  | Takes (m, kind) -> only m n; swaps_value { frame with kind } n
  | One (_, c, _) | Pops (_, Some c) -> take (Access (c, n))
  | _ -> raise (Refused "this call may not write a value")

let rec gives frame e =
  let add range = { range with given = e :: range.given } in
  let is_result result = require (result = Some e) "it gives another entry" in
  match frame.kind with
  | One (_, c, _) ->
    is_result (match !state.phase c with Decided old -> old | _ -> None);
    frame.kind
  | Takes (n, kind) -> Takes (n, gives { frame with kind } e)
  | Finds (side, cut, range) -> Finds (side, cut, add range)
  | Steps (side, range, previous) -> Steps (side, add range, previous)
  | Pops (range, Some c) -> is_result (finish c); Pops (add range, None)
  | _ -> raise (Refused "it gives an entry that it does not have")

let gives_key frame k word =
  match frame.kind with
  | Pops (_, Some c) ->
    gives frame { first_key = k; last_key = !constants.call_last c; its_value = word }
  | Many (unread, c :: searches, hits) when !constants.call_key c = k ->
    require (value_in (finish c) = value_of word) "its search has found something else";
    Many (unread, searches, if value_of word = None then hits else hits + 1)
  | _ -> raise (Refused "it gives an entry that it does not have")

let rec returns t { since; kind } code word =
  let expect holds = require holds "the model has another result" in
  let counts range =
    expect (code = List.length range.given &&
            List.for_all (fun e -> touches range e.first_key e.last_key) range.given) in
  match kind with
  | One (_, c, _) when Z.ltb (!constants.call_last c) (!constants.call_key c) ->
    expect (!state.phase c = Running && code = einval)
  | One (_, c, Some search) when code = enomem ->
    expect (!state.phase c = Running && finish search = None)
  | One (_, c, Some _) when code = ebusy -> expect (!state.phase c = Running)
  | One (name, c, _) ->
    let code', value = documented name (!constants.call_verb c) (value_in (finish c)) in
    expect (code = code' && (value = None || value = Some word))
  | Takes (n, kind) when code = 0 ->
    expect (match kind with Pops (range, c) -> range.given = [] && c = None | _ -> true);
    expect ((!state.level 0).marked n || !state.value n = None)
  | Takes (_, kind) -> returns t { since; kind } code word
  | Many (_, searches, hits) -> expect (searches = [] && code = hits)
  | Finds (side, cut, range) ->
    counts range;
    if code = 0 then claim_none t since side cut range
    else claim_bound t since side cut [Some (List.hd range.given)]
  | Pops (_, Some _) -> raise (Refused "it has marked a node, and gives no entry")
  | Pops (range, None) ->
    counts range;
    let side, cut = pop_end range in
    if range.name = "delete_range" then claim_sweep t since range.lo range.hi []
    else if code = 0 then claim_none t since side cut range
  (* A step is a loop from the entry before, which it includes, to the one that it gives. *)
  | Steps (Above, range, previous) ->
    counts range;
    claim_sweep t since (match previous with [e] -> e.last_key | _ -> range.lo)
      (match range.given with [e] -> Z.min range.hi e.last_key | _ -> range.hi)
      (previous @ range.given)
  | Steps (Below, range, previous) ->
    counts range;
    claim_sweep t since (match range.given with [e] -> Z.max range.lo e.first_key | _ -> range.lo)
      (match previous with [e] -> e.first_key | _ -> range.hi)
      (range.given @ previous)
  | Checks -> expect (code = 0)
