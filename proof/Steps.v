(* SPDX-License-Identifier: GPL-2.0-only *)
(* A program logic for Template.v: what a call knows and owns, which no other thread can
   change, and a rule for each kind of step. *)
From Skl Require Export Calls.
From Skl Require Export Template.

(* What a call owns. *)
Record share := Share {
  its_phase : progress;
  owned : list node;                    (* one entry for each reference that its thread holds *)
  todo : list nat;                      (* the levels that its new node has not been linked on *)
  aimed : option (nat * node)           (* one of those, and the node's successor there *)
}.

Definition at_phase p R := Share p (owned R) (todo R) (aimed R).
Definition owning nodes R := Share (its_phase R) nodes (todo R) (aimed R).
Definition aiming l x R := Share (its_phase R) (owned R) (todo R) (Some (l, x)).

Section Steps.
Context `{constants}.
Variables (o : options) (c : call).
Hypothesis Sensible : sensible o c.
Notation t := (caller c).
Notation k := (call_key c).
Notation new := (new_node o).

Definition stable (P : state -> Prop) := forall s a,
  well_formed s -> counted s -> allowed s a = true -> foreign o c a -> P s -> P (perform s a).

(* From any state that has P, and whatever others do, no step of the program is refused. *)
Inductive safe_from (P : state -> Prop) : program -> Prop :=
| stops : safe_from P Stop
| gives_up : safe_from P OutOfFuel
| goes_on p : stable P ->
    (forall s choice, well_formed s -> counted s -> P s -> let a := fst (run c s choice p) in
       allowed s a = true /\
       exists Q : state -> Prop, Q (perform s a) /\ safe_from Q (snd (run c s choice p))) ->
    safe_from P p.

Record knowing K s := {
  in_section : reading s t = true;
  in_call : began s c <= entered s t <= clock s;
  has_seen f : In f K -> saw (seen s t) f (entered s t) = true
}.

Record raising R s := {
  todo_unlinked l : l < height new -> linked (level s l) new = false <-> In l (todo R);
  (* Nobody else may Add the node, and so nobody else may Aim or Link it. *)
  is_inserter : linked (base s) new = true -> inserter s new = t;
  aim_holds l x : aimed R = Some (l, x) ->
    linked (base s) new = true /\ linked (level s l) new = false /\ next (level s l) new = x
}.

Record describes R K s := {
  knows : knowing K s;
  has_phase : phase s c = its_phase R;
  owns n : copies (n, Thread t) (refs s) = count_occ Nat.eq_dec (owned R) n;
  raises : raising R s
}.

Definition safe R p K := safe_from (describes R K) p.

(** * What a step leaves alone *)

Definition stays_in_section a := a <> Forget t /\ a <> Enter t /\ a <> Exit t /\ a <> Call c.

Lemma foreign_stays a : foreign o c a -> stays_in_section a.
Proof. intros [Other _]. repeat split; now intros ->. Qed.

Lemma reading_stays s a : stays_in_section a ->
  reading (perform s a) t = reading s t /\ entered (perform s a) t = entered s t /\
  began (perform s a) c = began s c.
Proof.
  intros (? & ? & ? & ?). unfold reading. cbn [perform readers entered began].
  destruct a; cbn [readers_after]; repeat split; auto; try (apply set_other; congruence);
    apply eq_true_iff_eq; rewrite !member_in.
  - split; [intros [|]; congruence | now right].
  - split; [now intros []%in_remove | apply in_in_remove; congruence].
Qed.

Lemma knowing_step K s a : stays_in_section a -> knowing K s -> knowing K (perform s a).
Proof.
  intros Stays [? ? Seen]. destruct (reading_stays s a Stays) as (Reading & Entered & Began).
  split; rewrite ?Reading, ?Entered, ?Began; auto; [cbn; lia|].
  intros f (g & Member & ?)%Seen%saw_true. apply saw_true. exists g. split; auto.
  assert (forall u more, In g (set (seen s) u (more ++ seen s u) t))
    by (intros; split_sets; auto using in_or_app).
  destruct Stays. destruct a; cbn [perform seen seen_after actor]; auto.
  rewrite set_other; congruence.
Qed.

Definition leaves_tower a :=
  match a with
  | Add _ _ n _ => n <> new
  | Aim u n _ _ | Link u _ n _ => u <> t
  | _ => True
  end.

Lemma raising_step R s a :
  well_formed s -> allowed s a = true -> leaves_tower a -> raising R s -> raising R (perform s a).
Proof.
  intros WF Ok Leaves [Todo Inserter Aimed].
  assert (Other : forall u n, may_touch s u n = true -> inserter s n = u -> u <> t -> n <> new).
  { intros u n Linked%(touched_inserted s WF) ? ? ->; routine. }
  assert (Same : forall l, linked (level_after s a l) new = linked (level s l) new /\
    (linked (level s l) new = false -> next (level_after s a l) new = next (level s l) new)).
  { clear Todo Inserter Aimed. intros j. destruct a; cbn [level_after leaves_tower] in *; auto.
    6: apply unlink_guard in Ok as (? & _); auto.
    all: guards; try assert (n <> new) by eauto.
    1: assert (linked (base s) p = true) by eauto using touched_inserted.
    3: assert (linked (level s l) p = true) by eauto using reached_linked.
    all: clear Other; split_sets; cbn; auto; split_sets; routine. }
  split; cbn [perform level inserter]; intros *; rewrite !(proj1 (Same _)); auto.
  - destruct a; auto. rewrite set_other; auto.
  - intros (? & ? & ?)%Aimed. now rewrite (proj2 (Same l)).
Qed.

Lemma foreign_phase s a : foreign o c a -> phase (perform s a) c = phase s c.
Proof. intros [Other _]. destruct a; cbn in *; auto; apply set_other; congruence. Qed.

Lemma foreign_tower a : foreign o c a -> leaves_tower a.
Proof.
  intros [Other Fresh]. destruct a; cbn in *; auto; try congruence; intros ->; now eapply Fresh.
Qed.

Lemma describes_stable R K : stable (describes R K).
Proof.
  intros s a WF Counted Ok Foreign [? ? Owns ?].
  split; auto using knowing_step, foreign_stays, raising_step, foreign_tower.
  - now rewrite foreign_phase.
  - intros m. rewrite <- Owns. pose proof (copies_step s WF Counted a Ok (m, Thread t)) as Sum.
    destruct Foreign as [Other _]. cbn [perform refs]. revert Sum. generalize (refs_after s a).
    destruct a; cbn [gained lost actor fst] in *; intros; split_ones; lia.
Qed.

Lemma safe_later R p K K' : incl K K' -> safe R p K -> safe R p K'.
Proof.
  intros More [| |q _ Goes]; constructor; [apply describes_stable|].
  intros s choice WF Counted [[] ? ? ?]. apply Goes; auto. split; auto. split; auto.
Qed.

(** * The call's own steps *)

Definition lessons s a := map what (learned s a).

Definition own s a := actor a = Some t /\ stays_in_section a /\
  match a with Load _ _ _ since | LoadValue _ _ since => since = entered s t | _ => True end.

Lemma knowing_more K s a : own s a -> knowing K s -> knowing (lessons s a ++ K) (perform s a).
Proof.
  intros (Actor & Stays & Since) Knows. pose proof (in_call _ _ Knows).
  destruct (knowing_step K s a Stays Knows). split; auto.
  intros f [(g & <- & New)%in_map_iff|]%in_app_or; auto.
  apply saw_true. exists g. destruct (reading_stays s a Stays) as (_ & -> & _). repeat split.
  - destruct a; try easy; injection Actor as Actor; cbn [perform seen seen_after actor];
      rewrite Actor, set_same; rewrite ?Actor in New; auto using in_or_app.
  - destruct a; try easy; injection Actor as Actor; cbn [learned] in New;
      unfold learn_from_link, learn_from_value in New; try destruct (marked _ _) in New;
      learned_cases; subst; cbn; lia.
Qed.

(* What has to be shown of the action a, after which the program goes on as p. *)
Definition leads s a p :=
  allowed s a = true /\ exists R K, describes R K (perform s a) /\ safe R p K.

Lemma safe_step R p K :
  (forall s choice, well_formed s -> counted s -> describes R K s ->
     leads s (fst (run c s choice p)) (snd (run c s choice p))) -> safe R p K.
Proof.
  intros Step. constructor; [apply describes_stable|]. intros s choice WF Counted Now.
  destruct (Step s choice WF Counted Now) as (? & R' & K' & ? & ?). eauto.
Qed.

Section OneState.
Variables (R : share) (K : list fact) (s : state).
Hypothesis WF : well_formed s.
Hypothesis Counted : counted s.
Hypothesis Now : describes R K s.

Lemma leads_to R' a p : own s a -> allowed s a = true -> phase_after s a c = its_phase R' ->
  (forall n, gained a (n, Thread t) + count_occ Nat.eq_dec (owned R) n =
             lost a (n, Thread t) + count_occ Nat.eq_dec (owned R') n) ->
  leaves_tower a /\ todo R' = todo R /\ aimed R' = aimed R \/ raising R' (perform s a) ->
  safe R' p (lessons s a ++ K) -> leads s a p.
Proof.
  intros Own Ok Phase Sum Tower Safe. split; auto. exists R', (lessons s a ++ K). split; auto.
  destruct Now as [Knows _ Owns Raises]. split; auto using knowing_more.
  - intros n. pose proof (copies_step s WF Counted a Ok (n, Thread t)).
    specialize (Sum n). rewrite <- Owns in Sum. cbn [perform refs]. lia.
  - destruct Tower as [(Leaves & Todo & Aimed)|]; auto.
    destruct (raising_step R s a); auto. split; now rewrite ?Todo, ?Aimed.
Qed.

Lemma skip_leads p : safe R p K -> leads s Skip p.
Proof. split; auto. exists R, K. split; auto. now apply describes_stable. Qed.

Lemma knows_since f since : In f K -> since <= entered s t -> saw (seen s t) f since = true.
Proof.
  intros (g & ? & ? & ?)%(has_seen _ _ (knows _ _ _ Now))%saw_true ?.
  apply saw_true. exists g. repeat split; auto. lia.
Qed.

Lemma knows_ever f : In f K -> saw (seen s t) f 0 = true.
Proof. intros. apply knows_since; auto. lia. Qed.

Lemma knows_lasting f : In f K -> lasting s f.
Proof. intros Saw%knows_ever. eapply saw_lasting; eauto. Qed.

Lemma knows_in_section f : In f K -> saw_in_section s t f = true.
Proof. intros. unfold saw_in_section. rewrite knows_since, (in_section K); auto. apply Now. Qed.

Lemma knows_touch n : n = head \/ In (Held n) K -> may_touch s t n = true.
Proof. unfold may_touch. intros [->|]; auto. rewrite knows_in_section; auto using orb_true_r. Qed.

Lemma knows_reached n l : n = head \/ In (On n l) K -> reached (seen s t) n l 0 = true.
Proof. unfold reached. intros [->|]; auto. rewrite knows_ever; auto using orb_true_r. Qed.

Lemma knows_phase p : its_phase R = p -> in_phase s c p = true.
Proof. intros <-. unfold in_phase. rewrite (has_phase _ _ _ Now). now destruct progress_eq. Qed.

Lemma knows_holds n : In n (owned R) -> holds s n (Thread t) = true.
Proof.
  intros Owned%(count_occ_In Nat.eq_dec). unfold holds. destruct in_dec as [|Not]; auto.
  now rewrite copies_in, (owns _ _ _ Now) in Not.
Qed.

End OneState.

(* Splits a guard, and answers each part from what the call knows. *)
Ltac grant :=
  cbn [allowed]; unfold may_mark, building, fits, overlaps;
  repeat match goal with |- _ && _ = true => apply andb_true_intro; split end;
  rewrite ?negb_true_iff, ?Nat.eqb_eq, ?Nat.eqb_neq, ?Nat.leb_le, ?Nat.ltb_lt, ?Z.eqb_eq, ?Z.ltb_lt,
    ?Z.leb_le;
  eauto 3 using knows_touch, knows_reached, knows_phase, knows_holds, knows_ever, knows_in_section,
                in_section, knows.

(* Takes the action, after which the call owns R'.  What is routine about that is done here. *)
Ltac take R' :=
  cbn [run fst snd];
  lazymatch goal with
  | WF : well_formed ?s, Counted : counted ?s, Now : describes ?R ?K ?s |- leads ?s _ _ =>
    apply (leads_to R K s WF Counted Now R');
    [ now repeat split | grant
    | try first [apply Now | apply set_same] | try reflexivity | try (left; now repeat split) | ]
  end.

Lemma safe_touch R n rest K : n = head \/ In (Held n) K -> safe R rest K ->
  safe R (Do (Touch t n) rest) K.
Proof. intros. apply safe_step. intros. now take R. Qed.

Lemma safe_compare R n rest K : In (Held n) K -> safe R rest K -> safe R (compare c n rest) K.
Proof. intros. apply safe_touch; auto. Qed.

Lemma safe_top R rest K : (forall top, safe R (rest top) K) -> safe R (ReadTop rest) K.
Proof. intros. apply safe_step. intros. eapply skip_leads; eauto. apply H0. Qed.

Lemma safe_ask R rest K :
  (forall n K', incl K K' -> n = head \/ In (Held n) K' -> safe R (rest n) K') ->
  safe R (AskIndex rest) K.
Proof.
  intros Rest. apply safe_step. intros s n WF Counted Now. cbn [run].
  destruct (allowed s (Hint t n)) eqn:Ok;
    [|eapply skip_leads; eauto; apply Rest; auto using incl_refl].
  take R. apply Rest; cbn; auto using incl_tl, incl_refl.
Qed.

Lemma safe_built R n rest K : In (Held n) K ->
  (forall b K', incl K K' -> (b = true -> In (Built n) K') -> safe R (rest b) K') ->
  safe R (IsBuilt n rest) K.
Proof.
  intros Held Rest. apply safe_step. intros. take R. apply Rest; auto using incl_appr, incl_refl.
  unfold lessons. cbn [learned]. intros ->. now left.
Qed.

(* The call has seen that the key j was absent. *)
Definition missed j K := exists lo hi, In (Empty lo hi) K /\ (lo <= j < hi)%Z.

(* Level l has led to x. *)
Definition met l x K := x = tail \/ 2 <= x /\ l < height x /\ In (Held x) K /\ In (On x l) K.

(* A load of n's link gave x and the mark m, and took the call's knowledge from K to K'. *)
Record loaded n l x m K K' := {
  if_marked : m = true -> In (Marked n l) K' /\ In (Frozen n l x) K';
  if_unmarked : m = false -> In (Alive n) K' /\ In (On n 0) K';
  stays_so : In (Marked n l) K -> m = true;
  head_unmarked : n = head -> m = false;
  if_built : m = false -> l = 0 \/ In (Built n) K -> In (On n l) K';
  if_reached : n = head \/ In (On n l) K -> n <> tail ->
    met l x K' /\ (l = 0 -> (key n < low x)%Z) /\
    (l = 0 -> forall j, (key n < j \/ m = true /\ low n <= j -> j < low x -> missed j K')%Z) /\
    (m = false -> ordered = true -> forall j, j <= l -> In (On n j) K')
}.

Lemma load_teaches R K s n l : well_formed s -> describes R K s ->
  loaded n l (next (level s l) n) (marked (level s l) n) K
         (lessons s (Load t n l (entered s t)) ++ K).
Proof.
  intros WF Now. pose proof (levels_sorted s WF l) as Sorted.
  assert (What : forall a b facts, map what (sightings a b facts) = facts).
  { intros. unfold sightings. rewrite map_map. apply map_id. }
  assert (Head : n = head -> marked (level s l) n = false) by (intros ->; apply Sorted; lia).
  unfold lessons. cbn [learned]. unfold learn_from_link, known_linked. split; auto.
  - intros ->. cbn. auto.
  - intros ->. cbn. auto.
  - apply (knows_lasting R K s WF Now (Marked n l)).
  - intros -> [->|Built%(knows_ever R K s Now)]; rewrite ?Built, ?orb_true_r; cbn; auto.
  - intros Reached Inner. pose proof (knows_reached R K s Now n l Reached) as Known.
    pose proof (reached_linked s WF t n l 0 Known) as Linked.
    pose proof (next_greater _ Sorted n Linked Inner) as Greater.
    assert (l = 0 -> (key n < low (next (level s l) n))%Z) by (intros ->; now apply base_apart).
    pose proof (low_le_key n).
    pose proof (key_bounds _ n Sorted Linked). pose proof (next_linked _ Sorted n Linked) as Next.
    pose proof (within_height s WF _ l Next). set (x := next (level s l) n) in *.
    assert (Where : x = tail \/ 2 <= x /\ l < height x) by (destruct x as [|[|]]; lia).
    unfold met, missed. destruct (marked (level s l) n).
    + destruct Reached as [|On]; [now forward|].
      rewrite (knows_since R K s Now (Model.On n l)), map_app, !What by auto.
      repeat split; try easy; [destruct Where as [|[]]; cbn; auto 12|].
      intros -> j ? ?. exists (low n), (low x). split; [cbn; auto 8 | lia].
    + rewrite Known, orb_true_r, What.
      repeat split; auto; [destruct Where as [|[]]; cbn; auto 12|..].
      * intros -> j [|[]] ?; [|easy]. exists (key n + 1)%Z, (low x). split; [cbn; auto 10 | lia].
      * intros _ -> j [Lower| ->]%Nat.lt_eq_cases; [|cbn; auto].
        cbn [orb only_if]. rewrite !in_app_iff. left. do 3 right. apply in_map, in_seq. lia.
Qed.

Lemma safe_load R n l rest K : n = head \/ In (Held n) K -> l < height n ->
  (forall x m K', incl K K' -> loaded n l x m K K' -> safe R (rest x m) K') ->
  safe R (FindNext n l rest) K.
Proof.
  intros Held Low Rest. apply safe_step. intros. take R.
  apply Rest; eauto using incl_appr, incl_refl, load_teaches.
Qed.

Lemma safe_cas R n l old a won lost K : n = head \/ In (Held n) K -> safe R lost K ->
  (forall s, well_formed s -> counted s -> describes R K s ->
     next (level s l) n = old -> marked (level s l) n = false -> leads s a won) ->
  safe R (CasLink n l old a won lost) K.
Proof.
  intros Held Lost Won. apply safe_step. intros. cbn [run].
  destruct (_ && _) eqn:Same; [unpack; now apply Won | now take R].
Qed.

(* The nodes of run are known to be marked, and to lead to x. *)
Fixpoint chain l run x K :=
  match run with
  | [] => True
  | n :: rest => In (Frozen n l (hd x rest)) K /\ In (Held n) K /\ l < height n /\ chain l rest x K
  end.

Lemma safe_unlink R p l run x won lost K :
  p = head \/ 2 <= p /\ In (Held p) K /\ In (On p l) K -> chain l run x K -> safe R lost K ->
  safe (owning (run ++ owned R) R) won K ->
  safe R (CasLink p l (hd x run) (Unlink t p l run x) won lost) K.
Proof.
  intros Pred Chain Lost Won. apply safe_cas; [tauto | auto|].
  intros s WF Counted Now Next Unmarked.
  assert (p = head \/ In (Held p) K) by tauto. assert (p = head \/ In (On p l) K) by tauto.
  take (owning (run ++ owned R) R).
  - lia.
  - rewrite Next. clear Next Won. induction run as [|n run IH]; cbn; rewrite Nat.eqb_refl; auto.
    destruct Chain as (? & _ & _ & ?). rewrite (knows_ever R K), IH; auto.
  - intros n. cbn [gained References.lost fst owning owned]. rewrite count_occ_app. split_ones. lia.
  - revert Won. apply safe_later, incl_appr, incl_refl.
Qed.

Lemma safe_put R n others rest K : owned R = n :: others -> safe (owning others R) rest K ->
  safe R (Do (Put t n) rest) K.
Proof.
  intros Owned Rest. apply safe_step. intros. assert (In n (owned R)) by (rewrite Owned; now left).
  take (owning others R); auto.
  intros m. rewrite Owned. cbn. destruct (Nat.eq_dec n m); split_ones; lia.
Qed.

(* n has one of the call's keys, and was seen unmarked. *)
Definition found n K := 2 <= n /\ (low n <= call_last c /\ k <= key n)%Z /\
                        In (Held n) K /\ In (Alive n) K /\ In (On n 0) K.

Definition marked_above n l K :=
  ordered = true \/ l = 0 -> forall j, l < j < height n -> In (Marked n j) K.

Lemma knows_marked_above R K s n l : describes R K s -> marked_above n l K ->
  implb (ordered || (l =? 0))
        (forallb (fun j => saw (seen s t) (Marked n j) 0) (seq (S l) (height n - S l))) = true.
Proof.
  intros Now Above. destruct (_ || _) eqn:Order; auto. rewrite orb_true_iff, Nat.eqb_eq in Order.
  apply forallb_seq. intros j ?. apply (knows_ever R K s Now), Above; auto. lia.
Qed.

Lemma safe_mark R n l x won lost K : found n K -> l < height n -> marked_above n l K ->
  (l = 0 -> In (Value n None) K) -> safe R lost K -> safe R won (Marked n l :: K) ->
  safe R (CasLink n l x (Mark t n l) won lost) K.
Proof.
  intros (? & _ & ? & _) Low Above Gone Lost Won. apply safe_cas; auto. intros.
  take R; eauto using knows_marked_above.
  destruct (Nat.eqb_spec l 0); auto. eapply knows_ever; eauto.
Qed.

Lemma safe_delete R n x won lost K : found n K -> marked_above n 0 K ->
  its_phase R = Running -> call_verb c = Remove -> safe R lost K ->
  safe (at_phase (Marker n) R) won (Marked n 0 :: K) ->
  safe R (CasLink n 0 x (Delete c n) won lost) K.
Proof.
  intros (? & [] & ? & _) Above Phase Verb Lost Won. apply safe_cas; auto. intros.
  take (at_phase (Marker n) R); eauto using knows_marked_above.
  - apply Sensible.
  - unfold removes. now rewrite Verb.
  - apply Sensible. unfold adds. now rewrite Verb.
  - revert Won. apply safe_later. intros f [<-|]; cbn; auto.
Qed.

Lemma access_leads R K s n v p : well_formed s -> counted s -> describes R K s ->
  found n K -> its_phase R = Running \/ its_phase R = Marker n -> value s n = Some v ->
  (forall K', incl K K' -> In (Value n (written (call_verb c) (Some v))) K' ->
              safe (at_phase (Decided (entry_at n (Some v))) R) p K') ->
  leads s (Access c n) p.
Proof.
  intros WF Counted Now (? & [] & ? & ? & _) Phase Value Rest.
  take (at_phase (Decided (entry_at n (Some v))) R).
  - now rewrite Value.
  - destruct Phase as [Phase%(knows_phase R K s Now)|Phase%(knows_phase R K s Now)];
      rewrite Phase; auto using orb_true_r. rewrite (knows_since R K s Now); auto. apply Now.
  - cbn. now rewrite set_same, Value.
  - apply Rest; auto using incl_appr, incl_refl. rewrite <- Value. now left.
Qed.

Lemma safe_swap_value R n rest rounds : its_phase R = Running \/ its_phase R = Marker n ->
  forall K, found n K ->
  (forall K', incl K K' -> In (Value n None) K' -> (adds c = false -> missed k K') ->
              safe R (rest None) K') ->
  (forall v K', incl K K' -> In (Value n (written (call_verb c) (Some v))) K' ->
                safe (at_phase (Decided (entry_at n (Some v))) R) (rest (Some v)) K') ->
  safe R (swap_value c rounds n rest) K.
Proof.
  intros Phase K Found Gone Got. pose proof Found as (? & ? & ? & ? & _).
  induction rounds as [|rounds IH]; [constructor|].
  apply safe_step. intros s ? WF Counted Now. cbn [swap_value run fst snd].
  destruct (value s n) as [v|] eqn:Value; [destruct (only_reads c v)|].
  - eapply access_leads; eauto.
  - take R. apply (safe_later _ _ K); auto using incl_appr, incl_refl.
    apply safe_step. intros. cbn [run].
    destruct value_eq; [eapply access_leads; eauto | now take R].
  - take R. apply Gone; auto using incl_appr, incl_refl; unfold lessons; cbn [learned];
      unfold learn_from_value; rewrite Value, (knows_since R K s Now) by auto; cbn; auto.
    intros ?%(only_inserts_span o c Sensible).
    exists (low n), (key n + 1)%Z. split; [cbn; auto | lia].
Qed.

Lemma safe_miss R rest K :
  its_phase R = Running /\ adds c = false /\ missed k K \/
  (exists n, its_phase R = Marker n /\ In (Value n None) K) ->
  safe (at_phase (Decided None) R) rest K -> safe R (Do (Miss c) rest) K.
Proof.
  intros Why Rest. apply safe_step. intros s ? WF Counted Now.
  take (at_phase (Decided None) R); auto.
  rewrite (has_phase _ _ _ Now).
  destruct Why as [(-> & Reads & lo & hi & Empty & ?)|(n & -> & ?)]; [|eapply knows_ever; eauto].
  rewrite Reads, <- (only_inserts_span o c Sensible Reads).
  apply (knows_since R K s Now _ (began s c)), saw_true in Empty as (g & ? & Since & What);
    [|apply Now].
  apply existsb_exists. exists (lo, hi). split.
  - apply in_flat_map. exists g. rewrite What, in_only_if, Nat.leb_le. cbn. auto.
  - rewrite andb_diag. apply andb_true_intro. now rewrite Z.leb_le, Z.ltb_lt.
Qed.

Lemma safe_leave R result K : its_phase R = Decided result -> owned R = [] ->
  safe R (leave c result) K.
Proof.
  intros Phase Owned. constructor; [apply describes_stable|]. intros s ? _ _ Now. split.
  - apply forallb_forall. intros [n h] Holds%copies_in. cbn [snd].
    destruct holder_eq as [->|]; auto.
    now rewrite (owns _ _ _ Now), Owned in Holds.
  - exists (fun s => phase s c = Decided result). split; [rewrite <- Phase; apply Now|].
    constructor; [intros s' a _ _ _ Foreign; now rewrite foreign_phase|].
    intros s' ? _ _ Decided. split; [|exists (fun _ => True); split; constructor].
    cbn. unfold in_phase. now destruct progress_eq.
Qed.

(** * The new node *)

Lemma safe_add p x spare won lost K : let R := Share Running [] (0 :: link_order o) None in
  adds c = true -> p = head \/ In (Held p) K -> (key p < k /\ call_last c < low x)%Z ->
  safe R lost K ->
  (forall K', incl K K' -> In (Held new) K' ->
              safe (Share (Decided None) (repeat new spare) (link_order o) None) won K') ->
  safe R (CasLink p 0 x (Add c p new spare) won lost) K.
Proof.
  intros R Adds Held Between Lost Won. apply safe_cas; auto. intros s WF Counted Now <- Unmarked.
  pose proof (new_has_key o c Sensible Adds). pose proof (heights_fit o c Sensible new).
  destruct (raises _ _ _ Now) as [Todo _ _].
  take (Share (Decided None) (repeat new spare) (link_order o) None); try lia.
  - apply Todo; [lia | now left].
  - intros n. cbn. destruct (Nat.eq_dec n new);
      [rewrite count_occ_repeat_eq | rewrite count_occ_repeat_neq]; auto; split_ones; lia.
  - right. split; cbn [perform level level_after inserter todo aimed]; auto using set_same; [|easy].
    intros l Low. rewrite (proj2 (links_each o c Sensible)). destruct l.
    + cbn. rewrite set_same. routine.
    + rewrite set_other, Todo by auto. cbn. rewrite (proj2 (links_each o c Sensible)). lia.
  - apply Won; cbn; auto using incl_tl, incl_refl.
Qed.

Lemma knows_building R K s l : well_formed s -> describes R K s -> In (Held new) K ->
  In l (todo R) -> l < height new ->
  2 <= new /\ inserter s new = t /\ linked (base s) new = true /\ linked (level s l) new = false.
Proof.
  intros WF Now Linked%(knows_lasting R K s WF Now) Todo Low.
  destruct (raises _ _ _ Now) as [Fresh ? _].
  apply Fresh in Todo; repeat split; eauto using fresh_inner.
Qed.

Lemma safe_aim_next R l x won lost K : In (Held new) K -> In l (todo R) -> l < height new ->
  (forall aim, safe (Share (its_phase R) (owned R) (todo R) aim) lost K) ->
  safe (aiming l x R) won K -> safe R (aim_next o c l x won lost) K.
Proof.
  intros Held Todo Low Lost Won. specialize (Lost (aimed R)).
  replace (Share _ _ _ _) with R in Lost by now destruct R.
  apply safe_step. intros s ? WF Counted Now. cbn [aim_next run fst snd].
  destruct (knows_building R K s l) as (? & ? & ? & ?); auto.
  destruct (marked (level s l) new); [|destruct (Nat.eqb_spec (next (level s l) new) x)].
  - take R. revert Lost. apply safe_later, incl_appr, incl_refl.
  - take (aiming l x R); [right | revert Won; apply safe_later, incl_appr, incl_refl].
    split; try apply Now. now intros ? ? [= <- <-].
  - take R. apply (safe_later _ _ K); auto using incl_appr, incl_refl.
    apply safe_cas; auto. intros s' WF' Counted' Now' _ Unmarked.
    destruct (knows_building R K s' l) as (_ & ? & ? & ?); auto. take (aiming l x R); auto.
    assert (Same : forall j, linked (level (perform s' (Aim t new l x)) j) = linked (level s' j))
      by (intros j; cbn; split_sets; auto).
    right. split; intros *; rewrite !Same; try apply Now'.
    intros [= <- <-]. cbn. rewrite set_same. cbn. now rewrite set_same.
Qed.

Lemma safe_link phase nodes l levels p x won lost K :
  let R := Share phase (new :: nodes) (l :: levels) (Some (l, x)) in
  In (Held new) K -> l < height new -> ~ In l levels ->
  (ordered = true -> forall j, In j levels -> l < j) ->
  p = head \/ In (Held p) K /\ In (On p l) K -> (key p < key new < key x)%Z -> safe R lost K ->
  safe (Share phase nodes levels None) won K -> safe R (CasLink p l x (Link t p new l) won lost) K.
Proof.
  intros R Mine Low Once Upward Pred Between Lost Won.
  assert (p = head \/ In (Held p) K) by tauto. assert (p = head \/ In (On p l) K) by tauto.
  apply safe_cas; auto. intros s WF Counted Now <- Unmarked.
  destruct (knows_building R K s l) as (? & ? & ? & ?); cbn; auto.
  destruct (raises _ _ _ Now) as [Todo _ Aimed]. assert (In new (owned R)) by now left.
  take (Share phase nodes levels None); try lia.
  - now apply Aimed.
  - destruct ordered; auto. apply forallb_seq. intros j Lower. apply not_false_is_true.
    rewrite Todo by lia. intros [|?%Upward]; auto; lia.
  - intros n. cbn. destruct (Nat.eq_dec new n); split_ones; lia.
  - right. split; auto; [|easy]. intros j Range. specialize (Todo j Range). cbn in *.
    unfold set at 1. destruct (Nat.eqb_spec j l) as [->|]; cbn; rewrite ?set_same; [easy|].
    rewrite Todo. split; auto. now intros [->|].
  - revert Won. apply safe_later, incl_appr, incl_refl.
Qed.

Lemma safe_set_built R rest K : In new (owned R) -> todo R = [] -> safe R rest K ->
  safe R (Do (SetBuilt t new) rest) K.
Proof.
  intros Owned Done Rest. apply safe_step. intros s ? WF Counted Now. take R; auto.
  apply forallb_seq. intros l Range. apply not_false_is_true.
  rewrite (todo_unlinked _ _ (raises _ _ _ Now)), Done by lia. easy.
Qed.

(** * The start of a call *)

Definition ready p s := phase s c = p /\ reading s t = false /\ linked (base s) new = false /\
                        (p = Running -> began s c <= clock s).

Lemma ready_stable p : stable (ready p).
Proof.
  intros s a WF _ Ok Foreign (? & ? & Fresh & ?). unfold ready.
  destruct (reading_stays s a (foreign_stays a Foreign)) as (-> & _ & ->).
  rewrite foreign_phase by auto.
  repeat split; auto; [|cbn; routine]. apply not_true_is_false.
  intros [|[(_ & d & q & spare & Adds)|(u & q & ->)]]%newly_linked;
    [congruence | now apply Foreign in Adds|].
  guards. rewrite (touched_inserted s WF u new) in Fresh; easy.
Qed.

Lemma safe_start body : safe (Share Running [] (0 :: link_order o) None) body [] ->
  safe_from (ready Idle) (Do (Call c) (Do (Enter t) body)).
Proof.
  intros Body. constructor; [apply ready_stable|]. intros s ? _ _ (Phase & ? & ? & _). split.
  { cbn. unfold in_phase. now destruct progress_eq. }
  exists (ready Running). split; [repeat split; cbn; rewrite ?set_same; auto|].
  cbn [run snd]. constructor; [apply ready_stable|]. clear dependent s.
  intros s ? WF Counted (Phase & Outside & Fresh & Began).
  split; [cbn [run fst allowed]; now rewrite Outside|].
  eexists. split; [|apply Body]. cbn [run fst]. split; auto.
  - split; try easy; [apply member_in; now left | cbn; rewrite set_same; routine].
  - intros n. apply count_occ_not_In. intros Inside%(holder_reads s Counted). congruence.
  - split; cbn; routine. intros l Low. rewrite (proj2 (links_each o c Sensible)). split; [lia|].
    intros _. apply not_true_is_false. intros Linked%base_linked_first; congruence.
Qed.

End Steps.
