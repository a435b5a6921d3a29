(* SPDX-License-Identifier: GPL-2.0-only *)
(* The public calls, as the model's actions.  This file says what each result claims. *)
open Model
open Machine

(* The keys from lo to hi - 1, and the entries given so far, last first. *)
type range = { name : string; lo : z; hi : z; given : (z * z) list }

type kind =
  | One of string * int * int option    (* the call; and a Search, which explains -ENOMEM *)
  | Many of z list * int list * int     (* keys and Searches not yet answered; hits so far *)
  | Finds of side * range
  | Pops of range * int option          (* the Remove of the node that it has marked *)
  | Steps of side * range               (* one step of a loop *)
  | Checks of int option                (* the node that skl_check() keeps while it sleeps *)

(* A thread's calls are a stack, because a callback may make calls too. *)
type frame = { since : int; kind : kind }

let enoent = -2
let eagain = -11
let enomem = -12
let eexist = -17

let start t k verb =
  let c = !state.clock in
  Hashtbl.replace calls c (t, k, verb);
  take (Call c);
  c

let call_one t name k v expected =
  let verb = match name with
    | "search" -> Search
    | "insert" | "get_or_insert" -> Insert v
    | "store" -> Store v
    | "update" -> Update v
    | "cmpxchg" -> Cmpxchg (expected, v)
    | "delete" -> Remove
    | "delete_if" -> DeleteIf expected
    | _ -> raise Event.Malformed in
  let c = start t k verb in
  One (name, c, if adds !constants c then Some (start t k Search) else None)

let call_many t keys = Many (keys, List.map (fun k -> start t k Search) keys, 0)

let call_range name first last =
  let range = { name; lo = first; hi = succ_key last; given = [] } in
  match name with
  | "find_ge" | "first" -> Finds (Above, range)
  | "find_gt" -> Finds (Above, { range with lo = succ_key first })
  | "find_le" | "last" -> Finds (Below, range)
  | "find_lt" -> Finds (Below, { range with hi = last })
  | "pop_first" | "pop_first_le" | "delete_range" -> Pops (range, None)
  | "loop" -> Steps (Above, range)
  | "next" -> Steps (Above, { range with lo = succ_key first })
  | "reverse" -> Steps (Below, range)
  | "prev" -> Steps (Below, { range with hi = last })
  | "check" -> Checks None
  | _ -> raise Event.Malformed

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
  | Insert v, None -> (0, if name = "insert" then None else Some v)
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

let claim_sweep t since range entries =
  let seen = values_seen t in
  let yielded (k, v) =
    match List.find_opt (fun (n, v') -> v' = v && key n = k &&
                                        saw (!state.seen t) (Alive n) since) seen with
    | Some found -> found
    | None -> raise (Refused "the loop yields an entry that it has not seen") in
  take (Sweep (t, since, range.lo, range.hi, List.map yielded entries))

(* A pop is a bound, and then a Remove of that node, which begins as it marks the base. *)
let marks_base t frame n =
  match frame.kind with
  | One (_, c, _) -> take (Delete (c, n)); frame.kind
  | Pops (range, None) ->
    require (within (key n) (range.lo, range.hi)) "it removes a key out of its range";
    if range.name <> "delete_range" then
      claim_bound t frame.since Above range.lo
        (List.filter_map (fun (m, v) -> if m = n then Some (Some (key n, v)) else None)
           (values_seen t));
    let c = start t (key n) Remove in
    take (Delete (c, n));
    Pops (range, Some c)
  | _ -> raise (Refused "this call may not delete")

(* A load of a value decides a call that has nothing to write there. *)
let loads_value frame n value =
  let only_reads c =
    match !constants.call_verb c, value with
    | (Search | Insert _), Some _ -> true
    | (Cmpxchg (e, _) | DeleteIf e), Some v -> e <> v
    | _ -> false in
  let decide among =
    List.find_opt (fun c -> only_reads c && may (Access (c, n))) among
    |> Option.iter (fun c -> take (Access (c, n))) in
  match frame.kind with
  | One (_, c, _) -> decide [c]; frame.kind
  | Many (_, searches, _) -> decide searches; frame.kind
  | Pops (range, Some c) when value = None && !state.phase c = Marker n ->
    ignore (finish c);          (* skl_delete_if() has the entry *)
    Pops (range, None)
  | kind -> kind

let swaps_value frame n =
  match frame.kind with
  | One (_, c, _) | Pops (_, Some c) -> take (Access (c, n))
  | _ -> raise (Refused "this call may not write a value")

let gives frame k word =
  let add range = { range with given = (k, word) :: range.given } in
  match frame.kind with
  | Finds (side, range) -> Finds (side, add range)
  | Steps (side, range) -> Steps (side, add range)
  | Pops (range, Some c) ->
    require (finish c = value_of word && !constants.call_key c = k) "it gives another entry";
    Pops (add range, None)
  | Many (k' :: keys, searches, hits) when k' = k ->
    (* Where a key is asked for twice, either of its Searches will do. *)
    let fits c = !constants.call_key c = k &&
                 !state.phase c = (if value_of word = None then Running else Decided (Some word)) in
    (match List.find_opt fits searches with
     | Some c ->
       Many (keys, List.filter ((<>) c) searches, if finish c = None then hits else hits + 1)
     | None -> raise (Refused "no search has found that"))
  | _ -> raise (Refused "it gives an entry that it does not have")

let returns t { since; kind } code word =
  let expect holds = require holds "the model has another result" in
  match kind with
  | One (_, c, Some search) when code = enomem ->
    expect (!state.phase c = Running && finish search = None)
  | One (name, c, _) ->
    let code', value = documented name (!constants.call_verb c) (finish c) in
    expect (code = code' && (value = None || value = Some word))
  | Many (keys, _, hits) -> expect (keys = [] && code = hits)
  | Finds (side, range) ->
    expect (code = List.length range.given);
    claim_bound t since side (if side = Above then range.lo else range.hi)
      [List.nth_opt range.given 0]
  | Pops (_, Some _) -> raise (Refused "it has marked a node, and gives no entry")
  | Pops (range, None) ->
    expect (code = List.length range.given);
    if range.name = "delete_range" then claim_sweep t since range []
    else if code = 0 then
      let beyond (n, v) = if Z.leb range.hi (key n) then Some (Some (key n, v)) else None in
      claim_bound t since Above range.lo (None :: List.filter_map beyond (values_seen t))
  | Steps (side, range) ->
    expect (code = List.length range.given);
    let crossed = match range.given with
      | [] -> range
      | (k, _) :: _ ->
        expect (within k (range.lo, range.hi));
        if side = Above then { range with hi = succ_key k } else { range with lo = k } in
    claim_sweep t since crossed range.given
  | Checks _ -> expect (code = 0)
