// Serves the core's AXI4 bursts from an SDRAM of 4 banks, 2048 rows and 256 columns of 32 bits,
// whose CS# and DQM are tied low. The waits are for 62.5 MHz, with CAS latency 2.
//
// A burst must stay within a row, and costs five clocks besides its words. Reads go first,
// so that a flood cannot starve the output. Responses cannot be stalled.
module pi2_sdram (
    input  logic clk_i,
    input  logic rst_ni,
    output logic ready_o,  // the SDRAM has been set up

    // Addresses count words.
    input  logic        awvalid_i,
    output logic        awready_o,
    input  logic [20:0] awaddr_i,
    input  logic [ 7:0] awlen_i,
    input  logic        wvalid_i,
    output logic        wready_o,
    input  logic [31:0] wdata_i,
    output logic        bvalid_o,
    input  logic        arvalid_i,
    output logic        arready_o,
    input  logic [20:0] araddr_i,
    input  logic [ 7:0] arlen_i,
    output logic        rvalid_o,
    output logic [31:0] rdata_o,

    // All but drive_o pass one more register at the pins. The SDRAM's clock is clk_i
    // inverted, and data_i is caught on that edge too.
    output logic [ 2:0] command_o,  // RAS#, CAS#, WE#
    output logic [ 1:0] bank_o,
    output logic [10:0] address_o,
    output logic [31:0] data_o,
    output logic        drive_o,
    input  logic [31:0] data_i
);

  localparam logic [2:0] SetMode = 3'b000, Refresh = 3'b001, Precharge = 3'b010, Activate = 3'b011;
  localparam logic [2:0] Write = 3'b100, Read = 3'b101, Nop = 3'b111;
  localparam logic [10:0] AllBanks = 11'h400;
  localparam logic [10:0] Mode = 11'h020;  // CAS latency 2, bursts of one word

  // Clocks without a command.
  localparam logic [2:0] AfterActivate = 3'd1;  // tRCD
  localparam logic [2:0] AfterBurst = 3'd3;  // tRDL and tRP
  localparam logic [2:0] AfterRefresh = 3'd4;  // tRFC, which covers tRP and tMRD

  // These have initial values and no reset: a burst must finish, because no row may stay open.
  logic [2:0] command_q = Nop, wait_q = '0;
  logic open_q = 1'b0, ready_q = 1'b0, awake_q = 1'b0, drive_q = 1'b0;

  logic [13:0] timer_q;  // wraps after 262 us, the pause at power-up; a refresh is due every 8.2 us
  logic [7:0] column_q, left_q;
  logic [3:0] step_q;
  logic [4:0] reads_q;
  logic [31:0] caught_q;
  logic writing_q, due_q, free, idle;

  assign free = wait_q == '0;
  assign idle = free && !open_q && ready_q && !due_q;
  assign arready_o = idle;
  assign awready_o = idle && !arvalid_i;
  assign wready_o = free && open_q && writing_q;
  assign {ready_o, command_o, drive_o, rvalid_o} = {ready_q, command_q, drive_q, reads_q[4]};

  always_ff @(posedge clk_i) begin
    command_q <= Nop;
    bvalid_o <= 1'b0;

    if (!free) begin
      wait_q <= wait_q - 3'd1;
    end else if (open_q) begin
      if (!writing_q || wvalid_i || !ready_q) begin
        command_q <= writing_q ? Write : Read;
        address_o <= {left_q == '0, 2'b00, column_q};  // the last word closes the row
        {column_q, left_q} <= {column_q + 8'd1, left_q - 8'd1};
        if (left_q == '0) {open_q, wait_q, bvalid_o} <= {1'b0, AfterBurst, writing_q};
      end
    end else if (!ready_q) begin
      if (awake_q) begin
        command_q <= step_q == 4'd0 ? Precharge : step_q == 4'd9 ? SetMode : Refresh;
        {bank_o, address_o} <= {2'd0, step_q == 4'd0 ? AllBanks : Mode};
        {step_q, wait_q, ready_q} <= {step_q + 4'd1, AfterRefresh, step_q == 4'd9};
      end
    end else if (due_q) begin
      {command_q, wait_q, due_q} <= {Refresh, AfterRefresh, 1'b0};
    end else if (arvalid_i || awvalid_i) begin
      {command_q, wait_q, open_q, writing_q} <= {Activate, AfterActivate, 1'b1, !arvalid_i};
      {address_o, bank_o, column_q, left_q} <= arvalid_i ? {araddr_i, arlen_i} : {awaddr_i, awlen_i};
    end

    timer_q <= timer_q + 14'd1;
    if (timer_q == '1) awake_q <= 1'b1;
    if (timer_q[8:0] == '1) due_q <= 1'b1;
    if (!rst_ni) {ready_q, awake_q, timer_q, step_q} <= '0;

    // The bus is driven from two clocks before the first word until one after the last.
    data_o <= wdata_i;
    drive_q <= open_q ? writing_q : drive_q && wait_q > 3'd1;
    reads_q <= {reads_q[3:0], command_q == Read};
    rdata_o <= caught_q;
  end

  // nextpnr does not see that the pad's register runs on the falling edge, and would allow the
  // path from it a whole clock. With this register on the same edge, that path has one. The
  // half clock to rdata_o is then between two registers in the fabric, which nextpnr does time.
  always_ff @(negedge clk_i) caught_q <= data_i;

endmodule
