;; Runs the script in its payload; ../probe.ts writes scripts. A step is: u32 kind, u32 number, u32 length, bytes.
;;
;; Scratch, below the stack end:
;;        0  result of a syscall      64  this message's id      96  a size      128  the script
;;   261000  zeros                    262000  facts being put together
;; Kept:
;;   262144  counter, u64             262152  sends remembered, u32           262156  length of the reply script, u32
;;   262160  the last reply: count u32, code, value, id it answers, payload length u32, payload
;;   393216  4,096 waiting messages: id, position in the script (0: the slot is free)
;;   540672  the last 1,024 sends: id, id of the message that sent it
;;   606208  the reply script
(module
  (import "env" "memory" (memory 11))
  (import "env" "gr_size" (func $size (param i32)))
  (import "env" "gr_read" (func $read (param i32 i32 i32 i32)))
  (import "env" "gr_source" (func $source (param i32)))
  (import "env" "gr_message_id" (func $message_id (param i32)))
  (import "env" "gr_value" (func $value (param i32)))
  (import "env" "gr_value_available" (func $value_available (param i32)))
  (import "env" "gr_block_height" (func $block_height (param i32)))
  (import "env" "gr_block_timestamp" (func $block_timestamp (param i32)))
  (import "env" "gr_reply_to" (func $reply_to (param i32)))
  (import "env" "gr_reply_code" (func $reply_code (param i32)))
  (import "env" "gr_reply" (func $reply (param i32 i32 i32 i32)))
  (import "env" "gr_reply_push" (func $reply_push (param i32 i32 i32)))
  (import "env" "gr_send" (func $send (param i32 i32 i32 i32 i32)))
  (import "env" "gr_wait_for" (func $wait_for (param i32)))
  (import "env" "gr_wake" (func $wake (param i32 i32 i32)))
  (import "env" "gr_exit" (func $exit (param i32)))
  (import "env" "gr_panic" (func $panic (param i32 i32)))
  (import "env" "gr_debug" (func $debug (param i32 i32)))
  (global (export "__gear_stack_end") i32 (i32.const 262144))
  (data (i32.const 720000) "syscall error 000")

  (func $copy (param $to i32) (param $from i32) (param $length i32)
    (loop $next
      (if (local.get $length) (then
        (local.set $length (i32.sub (local.get $length) (i32.const 1)))
        (i32.store8 (i32.add (local.get $to) (local.get $length))
          (i32.load8_u (i32.add (local.get $from) (local.get $length))))
        (br $next)))))

  (func $same_id (param $a i32) (param $b i32) (result i32)
    (i32.and
      (i32.and (i64.eq (i64.load (local.get $a)) (i64.load (local.get $b)))
               (i64.eq (i64.load offset=8 (local.get $a)) (i64.load offset=8 (local.get $b))))
      (i32.and (i64.eq (i64.load offset=16 (local.get $a)) (i64.load offset=16 (local.get $b)))
               (i64.eq (i64.load offset=24 (local.get $a)) (i64.load offset=24 (local.get $b))))))

  ;; The entry of a table that starts with the id at $id, or 0.
  (func $find (param $id i32) (param $entry i32) (param $end i32) (param $step i32) (result i32)
    (loop $next
      (if (call $same_id (local.get $entry) (local.get $id)) (then (return (local.get $entry))))
      (local.set $entry (i32.add (local.get $entry) (local.get $step)))
      (br_if $next (i32.lt_u (local.get $entry) (local.get $end))))
    (i32.const 0))

  (func $digit (param $at i32) (param $unit i32)
    (i32.store8 (local.get $at)
      (i32.add (i32.const 48) (i32.rem_u (i32.div_u (i32.load (i32.const 0)) (local.get $unit)) (i32.const 10)))))

  (func $check
    (if (i32.load (i32.const 0)) (then
      (call $digit (i32.const 720014) (i32.const 100))
      (call $digit (i32.const 720015) (i32.const 10))
      (call $digit (i32.const 720016) (i32.const 1))
      (call $panic (i32.const 720000) (i32.const 17)))))

  (func $remember_send (local $entry i32)
    (local.set $entry
      (i32.add (i32.const 540672) (i32.shl (i32.and (i32.load (i32.const 262152)) (i32.const 1023)) (i32.const 6))))
    (i32.store (i32.const 262152) (i32.add (i32.load (i32.const 262152)) (i32.const 1)))
    (call $copy (local.get $entry) (i32.const 4) (i32.const 32))
    (call $message_id (i32.add (local.get $entry) (i32.const 32))))

  (func $wait (param $blocks i32) (param $resume_at i32) (local $entry i32)
    (local.set $entry (i32.const 393216))
    (loop $next
      (if (i32.load offset=32 (local.get $entry)) (then
        (local.set $entry (i32.add (local.get $entry) (i32.const 36)))
        (br_if $next (i32.lt_u (local.get $entry) (i32.const 540672)))
        (unreachable))))
    (call $message_id (local.get $entry))
    (i32.store offset=32 (local.get $entry) (local.get $resume_at))
    (call $wait_for (local.get $blocks)))

  (func $facts
    (call $copy (i32.const 262000) (i32.const 262144) (i32.const 8))
    (call $source (i32.const 262008))
    (call $value (i32.const 262040))
    (call $value_available (i32.const 262056))
    (call $block_height (i32.const 262072))
    (call $block_timestamp (i32.const 262076))
    (call $reply_push (i32.const 262000) (i32.const 84) (i32.const 0))
    (call $reply (i32.const 262160) (i32.add (i32.const 60) (i32.load (i32.const 262216))) (i32.const -1) (i32.const 0)))

  (func $step (param $kind i32) (param $number i32) (param $bytes i32) (param $length i32)
    (block $unknown (block $on_reply (block $facts (block $add (block $debug (block $loop
      (block $panic (block $exit (block $wake (block $wait (block $send (block $reply
        (br_table $reply $send $wait $wake $exit $panic $loop $debug $add $facts $on_reply $unknown (local.get $kind)))
      (return (call $reply (i32.add (local.get $bytes) (i32.const 16)) (i32.sub (local.get $length) (i32.const 16))
        (local.get $bytes) (i32.const 0))))
      (call $send (local.get $bytes) (i32.add (local.get $bytes) (i32.const 48))
        (i32.sub (local.get $length) (i32.const 48)) (local.get $number) (i32.const 0))
      (return (call $remember_send)))
      (return (call $wait (local.get $number) (i32.add (local.get $bytes) (local.get $length)))))
      (return (call $wake (local.get $bytes) (i32.const 0) (i32.const 0))))
      (return (call $exit (local.get $bytes))))
      (return (call $panic (local.get $bytes) (local.get $length))))
      (loop $forever (br $forever)))
      (return (call $debug (local.get $bytes) (local.get $length))))
      (return (i64.store (i32.const 262144) (i64.add (i64.load (i32.const 262144)) (i64.extend_i32_u (local.get $number))))))
      (return (call $facts)))
      (i32.store (i32.const 262156) (local.get $length))
      (return (call $copy (i32.const 606208) (local.get $bytes) (local.get $length))))
    (unreachable))

  ;; Runs the steps from $at to $end, or from where this message last waited.
  (func $run (param $at i32) (param $end i32) (local $entry i32) (local $bytes i32)
    (call $message_id (i32.const 64))
    (local.set $entry (call $find (i32.const 64) (i32.const 393216) (i32.const 540672) (i32.const 36)))
    (if (local.get $entry) (then
      (if (i32.load offset=32 (local.get $entry)) (then (local.set $at (i32.load offset=32 (local.get $entry)))))
      (call $copy (local.get $entry) (i32.const 261000) (i32.const 36))))
    (loop $next
      (if (i32.lt_u (local.get $at) (local.get $end)) (then
        (local.set $bytes (i32.add (local.get $at) (i32.const 12)))
        (call $step (i32.load (local.get $at)) (i32.load offset=4 (local.get $at))
          (local.get $bytes) (i32.load offset=8 (local.get $at)))
        (call $check)
        (local.set $at (i32.add (local.get $bytes) (i32.load offset=8 (local.get $at))))
        (br $next)))))

  (func (export "init") (export "handle")
    (call $size (i32.const 96))
    (call $read (i32.const 0) (i32.load (i32.const 96)) (i32.const 128) (i32.const 0))
    (call $run (i32.const 128) (i32.add (i32.const 128) (i32.load (i32.const 96)))))

  (func (export "handle_reply") (local $send i32)
    (i32.store (i32.const 262160) (i32.add (i32.load (i32.const 262160)) (i32.const 1)))
    (call $reply_code (i32.const 0))
    (i32.store (i32.const 262164) (i32.load (i32.const 4)))
    (call $value (i32.const 262168))
    (call $reply_to (i32.const 0))
    (call $copy (i32.const 262184) (i32.const 4) (i32.const 32))
    (call $size (i32.const 262216))
    (call $read (i32.const 0) (i32.load (i32.const 262216)) (i32.const 262220) (i32.const 0))
    (local.set $send (call $find (i32.const 262184) (i32.const 540672) (i32.const 606208) (i32.const 64)))
    (if (local.get $send) (then (call $wake (i32.add (local.get $send) (i32.const 32)) (i32.const 0) (i32.const 0))))
    (call $run (i32.const 606208) (i32.add (i32.const 606208) (i32.load (i32.const 262156))))))
