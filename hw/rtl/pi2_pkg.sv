// Types that the core's modules share. Numbers that the P4 program also has are
// the same as in p4/include/contract.p4.
package pi2_pkg;

  // A probability in Q1.24, so that 1 itself can be written.
  typedef logic [24:0] prob_t;

  // Microseconds. The clock wraps after 71 minutes; only differences count.
  typedef logic [31:0] time_t;

  // Bytes of one frame, so that 16383 is the longest.
  typedef logic [13:0] size_t;

  // Clock periods that one edge stands for: always 1, except in the Verilated model.
  typedef logic [19:0] stride_t;

  // What becomes of an arrival. These are also the first four event counters.
  localparam logic [1:0] Admitted = 2'd0;
  localparam logic [1:0] DroppedNotEct = 2'd1;
  localparam logic [1:0] DroppedEcn = 2'd2;
  localparam logic [1:0] DroppedAtLimit = 2'd3;

  // RFC 3168 section 5.
  localparam logic [1:0] NotEct = 2'b00;
  localparam logic [1:0] Ect1 = 2'b01;
  localparam logic [1:0] Ce = 2'b11;

  // The shape of a frame, which the queue keeps so that nothing is parsed twice.
  typedef struct packed {
    size_t      length;
    logic [4:0] header;  // Ethernet, VLAN and PPPoE bytes: 14 to 30, or the whole of a shorter frame
    logic       ipv6;
  } layout_t;

  // What the parser finds. The IP fields mean something only if ipv4 or layout.ipv6 is set.
  typedef struct packed {
    layout_t     layout;
    logic        too_long;
    logic        bad;
    logic        doubtful;  // bad, unless it is well-formed IP
    logic        ipv4;
    logic [47:0] ip;        // the first six bytes of the IP header, in network order
  } parsed_t;

  typedef struct packed {
    layout_t layout;
    size_t   size;      // the bytes that backlogs and shares count: all but the header
    logic    too_long;
    logic    bad;
    logic    to_l;
    logic    capable;   // understands ECN
    logic    scalable;  // understands it as L4S does
  } class_t;

  // The probabilities in force. They change together, so no packet sees half an update.
  typedef struct packed {
    prob_t classic;   // p'
    prob_t coupled;   // k p', at most 1
    logic  squared;
    logic  overload;  // a hit drops ECN-capable packets too
  } odds_t;

  // A waiting frame.
  typedef struct packed {
    logic    damaged;   // by C's memory, so it must not be sent
    layout_t layout;
    time_t   arrived;
    logic    mark;      // set CE on the way out
    logic    capable;
    logic    scalable;
  } frame_t;

  // What sending a frame costs.
  typedef struct packed {
    size_t       size;
    logic [14:0] charge;  // to the shaper
  } price_t;

  // One event for the counters.
  typedef struct packed {
    logic  valid;
    logic  in_l;
    size_t length;  // of the whole frame
  } tally_t;

endpackage
