(* SPDX-License-Identifier: GPL-2.0-only *)
(* The extracted model, with the constants of the run so far.  Only [take] changes its state. *)
open Model

exception Refused of string

let require holds why = if not holds then raise (Refused why)

let head = 0
let tail = 1

(* The sentinels lie just outside the keys. *)
let succ_key k = Z.add k (Event.z_of_int 1)
let head_key = Event.z_of_int (-1)
let tail_key = succ_key Event.max_key

(* An entry is written when its node or call first appears in a run.  A later run may
   write it again, but only after the search has backtracked to before that. *)
let nodes : (int, (z * z) * int) Hashtbl.t = Hashtbl.create 1024
let calls : (int, int * (z * z) * verb) Hashtbl.t = Hashtbl.create 1024

let node n = try Hashtbl.find nodes n with Not_found -> raise (Refused "it was never inserted")
let low n = fst (fst (node n))
let key n = snd (fst (node n))

let constants_for ordered = {
  low;
  key;
  height = (fun n -> snd (node n));
  caller = (fun c -> let t, _, _ = Hashtbl.find calls c in t);
  call_key = (fun c -> let _, (first, _), _ = Hashtbl.find calls c in first);
  call_last = (fun c -> let _, (_, last), _ = Hashtbl.find calls c in last);
  call_verb = (fun c -> let _, _, o = Hashtbl.find calls c in o);
  ordered;
}

let constants = ref (constants_for true)
let state = ref initial
let reserved = ref Z0

let value_of word = if Z.eqb word !reserved then None else Some word

let reset ~ordered ~levels ~reserved_value =
  Hashtbl.reset nodes;
  Hashtbl.replace nodes head ((head_key, head_key), levels);
  Hashtbl.replace nodes tail ((tail_key, tail_key), levels);
  constants := constants_for ordered;
  reserved := reserved_value;
  state := initial

let name_of = function
  | Skip -> "Skip" | Forget _ -> "Forget" | Enter _ -> "Enter" | Exit _ -> "Exit"
  | Free _ -> "Free" | Touch _ -> "Touch"
  | Load _ -> "Load" | LoadValue _ -> "LoadValue" | LoadState _ -> "LoadState" | Add _ -> "Add"
  | Aim _ -> "Aim" | Link _ -> "Link" | Mark _ -> "Mark" | Delete _ -> "Delete"
  | Unlink _ -> "Unlink" | SetBuilt _ -> "SetBuilt" | Put _ -> "Put" | Get _ -> "Get"
  | Unindex _ -> "Unindex" | Hint _ -> "Hint" | Call _ -> "Call" | Access _ -> "Access"
  | Miss _ -> "Miss" | Return _ -> "Return" | Bound _ -> "Bound" | Sweep _ -> "Sweep"

(* How often each action was taken, and each kind of line passed over. *)
let taken : (string, int ref) Hashtbl.t = Hashtbl.create 64
let skipped : (string, int ref) Hashtbl.t = Hashtbl.create 8

let tally table name =
  match Hashtbl.find_opt table name with
  | Some n -> incr n
  | None -> Hashtbl.add table name (ref 1)

let skip why = tally skipped why

let may action = allowed !constants !state action

let take action =
  if not (may action) then raise (Refused ("the model does not allow " ^ name_of action));
  tally taken (name_of action);
  state := perform !constants !state action
