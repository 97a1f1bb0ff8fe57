// White balance, colour matrix and gamma, written from docs/integer-arithmetic.md.
// Each block is fed its exported input, and every sample is compared with the exported output.

module finish #(parameter S = 1, M = 8, HALF_UP = 1) (input signed [47:0] sum, output [15:0] out);
  wire signed [47:0] v = (sum + (HALF_UP ? 48'sd1 <<< (S - 1) : 48'sd0)) >>> S;
  assign out = v < 0 ? 0 : v >= (48'sd1 <<< M) ? (1 << M) - 1 : v[15:0];
endmodule

module bench;
  parameter WIDTH = 2, HEIGHT = 2, CELL = 0;  // CELL holds each site's colour in two bits, top left lowest
  parameter WB_N = 8, WB_M = 8, WB_F = 8, WB_BITS = 8, WB_HALF_UP = 1, WB_MINUS_ONE = 0;
  parameter CCM_N = 8, CCM_M = 8, CCM_F = 8, CCM_BITS = 8, CCM_HALF_UP = 1;
  parameter ENTRIES = 2, KNOTS = 0;
  localparam PIXELS = WIDTH * HEIGHT;

  reg [15:0] wb_in[0:PIXELS-1], wb_out[0:PIXELS-1];
  reg [15:0] ccm_in[0:3*PIXELS-1], ccm_out[0:3*PIXELS-1], gamma_in[0:3*PIXELS-1], gamma_out[0:3*PIXELS-1];
  reg [WB_BITS-1:0] gain[0:2];
  reg signed [CCM_BITS-1:0] coefficient[0:8];
  reg signed [CCM_N:0] offset[0:2];
  reg [16:0] knot[0:ENTRIES-1];
  reg [15:0] value[0:ENTRIES-1];

  reg signed [47:0] wb_sum, ccm_sum;
  wire [15:0] balanced, corrected;
  finish #(WB_F + WB_N - WB_M, WB_M, WB_HALF_UP) white_balance (wb_sum, balanced);
  finish #(CCM_F + CCM_N - CCM_M, CCM_M, CCM_HALF_UP) color_matrix (ccm_sum, corrected);

  function [15:0] gamma(input [15:0] x);
    integer i, s;
    reg [47:0] rise;
    if (!KNOTS) gamma = value[x];
    else begin
      i = 0;
      while (knot[i+1] <= x) i = i + 1;
      s = $clog2(knot[i+1] - knot[i]);
      rise = (value[i+1] - value[i]) * (x - knot[i]);
      gamma = value[i] + ((rise + (1 << s >> 1)) >> s);
    end
  endfunction

  integer p, c, j, site, checked = 0, wrong = 0;
  task check(input [15:0] ours, input [15:0] theirs);
    begin
      checked = checked + 1;
      if (ours !== theirs || ^theirs === 1'bx) wrong = wrong + 1;
    end
  endtask

  initial begin
    $readmemh(`WB_IN, wb_in);
    $readmemh("white_balance.hex", wb_out);
    $readmemh("white_balance.gain.hex", gain);
    $readmemh(`CCM_IN, ccm_in);
    $readmemh("color_matrix.hex", ccm_out);
    $readmemh("color_matrix.coefficient.hex", coefficient);
    $readmemh("color_matrix.offset.hex", offset);
    $readmemh(`GAMMA_IN, gamma_in);
    $readmemh("gamma.hex", gamma_out);
    $readmemh("gamma.value.hex", value);
    if (KNOTS) $readmemh("gamma.knot.hex", knot);

    for (p = 0; p < PIXELS; p = p + 1) begin
      site = 2 * (p / WIDTH % 2) + p % WIDTH % 2;
      wb_sum = wb_in[p] * (gain[(CELL>>2*site)&3] + (WB_MINUS_ONE << WB_F));
      #1 check(balanced, wb_out[p]);
      for (c = 0; c < 3; c = c + 1) begin
        ccm_sum = offset[c] <<< CCM_F;
        for (j = 0; j < 3; j = j + 1) ccm_sum = ccm_sum + coefficient[3*c+j] * $signed({1'b0, ccm_in[3*p+j]});
        #1 check(corrected, ccm_out[3*p+c]);
        check(gamma(gamma_in[3*p+c]), gamma_out[3*p+c]);
      end
    end
    $display("checked %0d, wrong %0d", checked, wrong);
  end
endmodule
