(* SPDX-License-Identifier: GPL-2.0-only *)
(* Reads the explorer's trace, and runs the model beside it.

   Exits with 0 if the model accepts it all, 1 if it refuses a line, and 2 if a line is
   not understood or no run ends. *)

let context_lines = 40

(* The trace is a tree of schedules.  The model's state is never changed in place, so to
   go back up the tree is only to pick an earlier one. *)
let before_step = Hashtbl.create 1024
let deepest = ref 0
let path = ref []               (* the lines of this run, last first *)
let program = ref ""
let programs = ref 0
let runs = ref 0
let lines = ref 0

let go_to depth =
  if depth = !deepest + 1 then
    Hashtbl.replace before_step depth (!Machine.state, !Accesses.context, !path)
  else if depth >= 1 && depth <= !deepest then begin
    let state, context, lines = Hashtbl.find before_step depth in
    Machine.state := state;
    Accesses.context := context;
    path := lines
  end else raise Event.Malformed;
  deepest := depth

let replay text =
  incr lines;
  match Event.parse text with
  | Program p ->
    Machine.reset ~ordered:p.ordered ~levels:p.levels ~reserved_value:p.reserved;
    Accesses.context := Accesses.fresh;
    program := p.name;
    path := [];
    deepest := 0;
    incr programs
  | _ when !programs = 0 -> raise Event.Malformed
  | Step depth -> go_to depth
  | End -> path := text :: !path; Accesses.at_rest (); incr runs
  | By (thread, access) -> path := text :: !path; Accesses.replay thread access

let print_counts label table =
  Hashtbl.fold (fun name n all -> (name, !n) :: all) table []
  |> List.sort compare
  |> List.iter (fun (name, n) -> Printf.printf "%s %d %s\n" label n name)

let refuse why =
  List.iter (Printf.printf "  %s\n") (List.rev (List.filteri (fun i _ -> i < context_lines) !path));
  Printf.printf "refused in %s: %s\n" !program why;
  exit 1

let rec read_all () =
  match input_line stdin with
  | exception End_of_file -> ()
  | text ->
    (try replay text with
     | Machine.Refused why -> refuse why
     | Event.Malformed -> Printf.printf "line %d is not understood: %s\n" !lines text; exit 2);
    read_all ()

let () =
  Gc.set { (Gc.get ()) with minor_heap_size = 1 lsl 20 };
  read_all ();
  if !runs = 0 then (print_endline "no run ends in this trace"; exit 2);
  print_counts "taken" Machine.taken;
  print_counts "skipped" Machine.skipped;
  Printf.printf "accepted %d programs, %d lines\n" !programs !lines
