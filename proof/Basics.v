(* SPDX-License-Identifier: GPL-2.0-only *)
(* Names for nodes, threads and calls, and the tactics that every file uses. *)
From Coq Require Export ZArith List Lia Bool.
Export ListNotations.

Notation node := nat (only parsing).
Notation thread := nat (only parsing).
Notation call := nat (only parsing).

(* Nodes 0 and 1 are the sentinels, so "2 <= n" says that n is an entry's node. *)
Notation head := 0 (only parsing).
Notation tail := 1 (only parsing).

(* The calls on one entry. *)
Inductive verb :=
| Search
| Insert (v : Z)                (* also skl_insert_range(), _insert_node() and _get_or_insert() *)
| Store (v : Z)
| Update (v : Z)
| Cmpxchg (expected v : Z)
| Remove                        (* also skl_delete(), and the second half of a pop *)
| DeleteIf (expected : Z).

(* A node or a call has a name that is never used again, so whatever is constant
   about it can be a function of that name.  Every theorem is for all such
   functions, and so for any number of threads, keys and levels.

   A node covers the keys from [low] to [key], and a call names those from [call_key] to
   [call_last].  In a map without ranges, each is a range of one key. *)
Class constants := {
  low : node -> Z;
  key : node -> Z;              (* the lists are in the order of this *)
  height : node -> nat;
  caller : call -> thread;
  call_key : call -> Z;
  call_last : call -> Z;
  call_verb : call -> verb;
  ordered : bool;               (* link_order=up and mark_order=down *)
  low_le_key n : (low n <= key n)%Z;
  sentinels_apart : (key head < low tail)%Z
}.

Lemma head_before_tail `{constants} : (key head < key tail)%Z.
Proof. eapply Z.lt_le_trans; [apply sentinels_apart | apply low_le_key]. Qed.

(* An abstract map gives the entry that covers each key, if one does. *)
Record entry := Entry { first_key : Z; last_key : Z; its_value : Z }.
Definition abstract_map := Z -> option entry.

(* The map m, except that the keys from lo to hi are one entry with the value v, or absent. *)
Definition fill (m : abstract_map) lo hi (v : option Z) : abstract_map :=
  fun k => if ((lo <=? k) && (k <=? hi))%Z then option_map (Entry lo hi) v else m k.

(* The function f, except that it maps n to a. *)
Definition set {A} (f : nat -> A) n a := fun m => if m =? n then a else f m.

Definition member n l := existsb (Nat.eqb n) l.
Definition is_some {A} (x : option A) := if x then true else false.
Definition only_if {A} (b : bool) (l : list A) := if b then l else [].

Lemma set_same A (f : nat -> A) n a : set f n a n = a.
Proof. unfold set. now rewrite Nat.eqb_refl. Qed.

Lemma set_other A (f : nat -> A) n a m : m <> n -> set f n a m = f m.
Proof. unfold set. now intros ->%Nat.eqb_neq. Qed.

Lemma fill_cases m lo hi v k :
  (lo <= k <= hi)%Z /\ fill m lo hi v k = option_map (Entry lo hi) v \/
  ~ (lo <= k <= hi)%Z /\ fill m lo hi v k = m k.
Proof.
  unfold fill. destruct (Z.leb_spec lo k), (Z.leb_spec k hi); [left | right ..]; split; auto; lia.
Qed.

Lemma fill_inside m lo hi v k : (lo <= k <= hi)%Z -> fill m lo hi v k = option_map (Entry lo hi) v.
Proof. now destruct (fill_cases m lo hi v k) as [[]|[]]. Qed.

Lemma member_in n l : member n l = true <-> In n l.
Proof.
  unfold member. rewrite existsb_exists. split.
  - now intros (m & ? & ->%Nat.eqb_eq).
  - exists n. auto using Nat.eqb_refl.
Qed.

Lemma is_some_true A (x : option A) : is_some x = true <-> x <> None.
Proof. destruct x; cbn; split; congruence. Qed.

Lemma is_some_false A (x : option A) : is_some x = false <-> x = None.
Proof. destruct x; cbn; split; congruence. Qed.

Lemma in_only_if A b (l : list A) x : In x (only_if b l) <-> b = true /\ In x l.
Proof. destruct b; cbn; intuition discriminate. Qed.

Lemma forallb_seq f a n : forallb f (seq a n) = true <-> forall k, a <= k < a + n -> f k = true.
Proof. rewrite forallb_forall. split; intros All k Range; apply All, in_seq, Range. Qed.

Global Arguments Nat.leb : simpl never.
Global Arguments Nat.ltb : simpl never.
Global Arguments Nat.sub : simpl never.

(* Considers both cases of each [set] in sight. *)
Ltac split_sets :=
  unfold set in *;
  repeat match goal with
  | |- context [Nat.eqb ?a ?b] => destruct (Nat.eqb_spec a b); try subst
  | _ : context [Nat.eqb ?a ?b] |- _ => destruct (Nat.eqb_spec a b); try subst
  | |- context [Z.eqb ?a ?b] => destruct (Z.eqb_spec a b)
  | _ : context [Z.eqb ?a ?b] |- _ => destruct (Z.eqb_spec a b)
  end.

(* Likewise for each [fill] in the goal. *)
Ltac split_fills :=
  repeat match goal with
  | |- context [fill ?m ?lo ?hi ?v ?k] => destruct (fill_cases m lo hi v k) as [[? ->]|[? ->]]
  end.

(* Unlike [destruct], this also removes a hypothesis of the section, so [repeat] ends. *)
Ltac halve H := let A := fresh in let B := fresh in destruct H as [A B]; try clear H.

(* Turns boolean hypotheses into propositions. *)
Ltac unpack :=
  repeat match goal with
  | H : _ /\ _ |- _ => halve H
  | H : _ && _ = true |- _ => apply andb_prop in H
  | H : negb _ = true |- _ => apply negb_true_iff in H
  | H : (_ =? _) = true |- _ => apply Nat.eqb_eq in H
  | H : (_ =? _) = false |- _ => apply Nat.eqb_neq in H
  | H : (_ <=? _) = true |- _ => apply Nat.leb_le in H
  | H : (_ <? _) = true |- _ => apply Nat.ltb_lt in H
  | H : (_ =? _)%Z = true |- _ => apply Z.eqb_eq in H
  | H : (_ =? _)%Z = false |- _ => apply Z.eqb_neq in H
  | H : (_ <? _)%Z = true |- _ => apply Z.ltb_lt in H
  | H : (_ <? _)%Z = false |- _ => apply Z.ltb_ge in H
  | H : (_ <=? _)%Z = true |- _ => apply Z.leb_le in H
  | H : is_some _ = true |- _ => apply is_some_true in H
  | H : is_some _ = false |- _ => apply is_some_false in H
  | H : member _ _ = true |- _ => apply member_in in H
  end.

(* Uses each implication whose premise is at hand.  Unlike [intuition], it never backtracks. *)
Ltac forward :=
  repeat match goal with
  | H : _ /\ _ |- _ => halve H
  | H : ?A -> _ |- _ =>
      match type of A with Prop => specialize (H ltac:(repeat split; assumption)) end
  end.

(* Closes the goals that follow by equality and arithmetic, and leaves the others. *)
Ltac routine :=
  try solve [intros; forward; repeat split; intros; forward; first [assumption | congruence | lia]].
