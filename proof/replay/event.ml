(* SPDX-License-Identifier: GPL-2.0-only *)
(* The lines that tools/explore/trace.c writes.  Anything else is an error. *)
open Model

type node = int
type link = node * bool                 (* the successor, and the mark *)

(* What one thread does.  Its line is the thread's number and then these words. *)
type access =
  | Enters | Exits                                      (* its outermost read-side section *)
  | Touches of node                                     (* any read but the next four *)
  | Loads of node * int * link                          (* on that level *)
  | Loads_value of node * z
  | Loads_state of node * int * bool                    (* the count, and the built flag *)
  | Sees_retired of node                                (* the state word is a link of limbo *)
  | Hints of node                                       (* reads its address outside any node *)
  | Keeps of node                                       (* a count is its own: for a key, or a delete *)
  | Adds of { pred : node; old : link; node : node; low : z; key : z; value : z;
              count : int; tower : link list }
  | Changes of node * int * link * link                 (* a CAS, from and to *)
  | Swaps of node * z * z
  | Counts of node * int * int * bool                   (* from, to, and the built flag *)
  | Stores of node                                      (* any other write *)
  | Retires of int | Frees of int                       (* the object at that address *)
  | Calls of string * z * z * z * z                     (* first, last, value, expected value *)
  | Calls_delete_node of node
  | Calls_many of z list
  | Calls_range of string * z * z
  | Gives of entry                                      (* to the caller *)
  | Gives_key of z * z                                  (* likewise, without the last key *)
  | Returns of int * z                                  (* the code, and the value if any *)

type line =
  | Program of { name : string; ordered : bool; levels : int; reserved : z }
  | Step of int                 (* the schedule goes on from just before its nth step *)
  | End                         (* every thread has finished *)
  | By of int * access

exception Malformed

let rec positive n =
  if n = 1 then XH else if n land 1 = 1 then XI (positive (n / 2)) else XO (positive (n / 2))

let z_of_int n = if n = 0 then Z0 else if n > 0 then Zpos (positive n) else Zneg (positive (-n))

let int word = match int_of_string_opt word with Some n -> n | None -> raise Malformed

let flag = function "0" -> false | "1" -> true | _ -> raise Malformed

(* A u64 may not fit in OCaml's int. *)
let rec number word =
  let n = String.length word - 1 in
  if n < 18 then z_of_int (int word)
  else Z.add (Z.mul (z_of_int 10) (number (String.sub word 0 n))) (number (String.sub word n 1))

(* A pair is one number of 128 bits.  No key of any map is above "max". *)
let two_to_64 = number "18446744073709551616"
let max_key = Z.add (Z.mul two_to_64 two_to_64) (z_of_int (-1))

let key word =
  match String.split_on_char ':' word with
  | ["max"] -> max_key
  | [k] -> number k
  | [k; subkey] -> Z.add (Z.mul two_to_64 (number k)) (number subkey)
  | _ -> raise Malformed

let link x m = (int x, flag m)

let rec links = function
  | [] -> []
  | x :: m :: rest -> link x m :: links rest
  | _ -> raise Malformed

let access = function
  | ["enter"] -> Enters
  | ["exit"] -> Exits
  | ["touch"; n] -> Touches (int n)
  | ["load"; n; l; x; m] -> Loads (int n, int l, link x m)
  | ["value"; n; v] -> Loads_value (int n, number v)
  | ["state"; n; count; built] -> Loads_state (int n, int count, flag built)
  | ["retired"; n] -> Sees_retired (int n)
  | ["hint"; n] -> Hints (int n)
  | ["keep"; n] -> Keeps (int n)
  | "add" :: p :: x :: m :: n :: low :: k :: v :: count :: tower ->
    Adds { pred = int p; old = link x m; node = int n; low = key low; key = key k;
           value = number v; count = int count; tower = links tower }
  | ["cas"; n; l; x; m; x'; m'] -> Changes (int n, int l, link x m, link x' m')
  | ["swap"; n; v; v'] -> Swaps (int n, number v, number v')
  | ["count"; n; c; c'; built] -> Counts (int n, int c, int c', flag built)
  | ["store"; n] -> Stores (int n)
  | ["retire"; address] -> Retires (int address)
  | ["free"; address] -> Frees (int address)
  | ["call"; name; first; last; v; e] -> Calls (name, key first, key last, number v, number e)
  | ["delete_node"; n] -> Calls_delete_node (int n)
  | "many" :: keys -> Calls_many (List.map key keys)
  | ["range"; name; first; last] -> Calls_range (name, key first, key last)
  | ["entry"; first; last; v] ->
    Gives { first_key = key first; last_key = key last; its_value = number v }
  | ["key"; k; v] -> Gives_key (key k, number v)
  | ["return"; code; v] -> Returns (int code, number v)
  | _ -> raise Malformed

let parse text =
  match String.split_on_char ' ' text with
  | ["program"; scenario; variant; case; ordered; levels; reserved] ->
    Program { name = String.concat ":" [scenario; variant; case]; ordered = flag ordered;
              levels = int levels; reserved = number reserved }
  | ["step"; depth] -> Step (int depth)
  | ["end"] -> End
  | thread :: words -> By (int thread, access words)
  | [] -> raise Malformed
