(* SPDX-License-Identifier: GPL-2.0-only *)
(* Turns the model into OCaml, for the replay.  Names, levels and instants become
   machine integers.  Keys and values stay Coq's own, so 64 bits cannot overflow. *)
From Coq Require Import Extraction ExtrOcamlBasic ExtrOcamlNatInt.
From Skl Require Import Model.

Extract Inlined Constant Nat.eqb => "(fun (a : int) b -> a = b)".
Extract Inlined Constant Nat.eq_dec => "(fun (a : int) b -> a = b)".
Extract Inlined Constant Nat.leb => "(fun (a : int) b -> a <= b)".
Extract Inlined Constant Nat.ltb => "(fun (a : int) b -> a < b)".

Extraction "model.ml" initial allowed perform looked_back Z.add Z.mul Z.max Z.min.
