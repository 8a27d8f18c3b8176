// For place and route alone: pi2_core between registers, on three pins. The core has more
// ports than a small part has pins, and this way the paths through its ports are timed too.
module pi2_timing #(
    parameter int DATA_BITS = 64
) (
    input  logic clk_i,
    input  logic data_i,
    output logic data_o
);

  localparam int Stream = DATA_BITS + DATA_BITS / 8;

  logic [Stream+68:0] in_q;
  logic [Stream+44:0] out, out_q;

  always_ff @(posedge clk_i) begin
    in_q  <= {in_q[Stream+67:0], data_i};
    out_q <= out ^ {out_q[Stream+43:0], 1'b0};
  end

  assign data_o = out_q[Stream+44];

  pi2_core #(
      .DATA_BITS(DATA_BITS), .CLOCK_HZ(100_000_000), .C_BYTES(65536), .L_BYTES(16384), .C_FRAMES(1024), .L_FRAMES(512)
  ) u_core (
      .aclk(clk_i), .aresetn(in_q[0]),
      .s_axis_tlast(in_q[1]), .s_axis_tvalid(in_q[2]), .m_axis_tready(in_q[3]),
      .s_axil_awvalid(in_q[4]), .s_axil_wvalid(in_q[5]), .s_axil_bready(in_q[6]), .s_axil_arvalid(in_q[7]), .s_axil_rready(in_q[8]),
      .s_axil_awaddr(in_q[20:9]), .s_axil_araddr(in_q[32:21]), .s_axil_wstrb(in_q[36:33]), .s_axil_wdata(in_q[68:37]),
      .s_axis_tdata(in_q[69+:DATA_BITS]), .s_axis_tkeep(in_q[69+DATA_BITS+:DATA_BITS/8]),
      .s_axis_tready(out[0]), .m_axis_tlast(out[1]), .m_axis_tid(out[2]), .m_axis_tvalid(out[3]),
      .s_axil_awready(out[4]), .s_axil_wready(out[5]), .s_axil_bvalid(out[6]), .s_axil_arready(out[7]), .s_axil_rvalid(out[8]),
      .s_axil_bresp(out[10:9]), .s_axil_rresp(out[12:11]), .s_axil_rdata(out[44:13]),
      .m_axis_tdata(out[45+:DATA_BITS]), .m_axis_tkeep(out[45+DATA_BITS+:DATA_BITS/8])
  );

endmodule
