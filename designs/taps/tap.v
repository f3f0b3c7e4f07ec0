// A TAP written as RTL, with one-hot states and names of its own, for tap.bsd. Each MUTANT_ macro plants one
// fault that has been seen in real designs.
module my_tap (
    input jtag_clk, jtag_mode, jtag_in, jtag_rst,
    output jtag_out,
    input [1:0] sense,
    output lamp, drive,
    inout link
);
    localparam RESET = 0, IDLE = 1, SELECT_DR = 2, CAPTURE_DR = 3, SHIFT_DR = 4, EXIT1_DR = 5, PAUSE_DR = 6,
        EXIT2_DR = 7, UPDATE_DR = 8, SELECT_IR = 9, CAPTURE_IR = 10, SHIFT_IR = 11, EXIT1_IR = 12, PAUSE_IR = 13,
        EXIT2_IR = 14, UPDATE_IR = 15;
    localparam EXTEST = 3'b000, SAMPLE = 3'b001, IDCODE = 3'b010, CLAMP = 3'b011, HIGHZ = 3'b100, BYPASS = 3'b111;
    localparam ID = 32'h0BAD_C0DF;

    reg [15:0] state, next;
    always @* begin
        next = 0;
        if (state[RESET]) next[jtag_mode ? RESET : IDLE] = 1;
        if (state[IDLE] | state[UPDATE_DR] | state[UPDATE_IR]) next[jtag_mode ? SELECT_DR : IDLE] = 1;
        if (state[SELECT_DR]) next[jtag_mode ? SELECT_IR : CAPTURE_DR] = 1;
        if (state[CAPTURE_DR] | state[SHIFT_DR]) next[jtag_mode ? EXIT1_DR : SHIFT_DR] = 1;
        if (state[EXIT1_DR]) next[jtag_mode ? UPDATE_DR : PAUSE_DR] = 1;
        if (state[PAUSE_DR]) next[jtag_mode ? EXIT2_DR : PAUSE_DR] = 1;
        if (state[EXIT2_DR]) next[jtag_mode ? UPDATE_DR : SHIFT_DR] = 1;
        if (state[SELECT_IR]) next[jtag_mode ? RESET : CAPTURE_IR] = 1;
        if (state[CAPTURE_IR] | state[SHIFT_IR]) next[jtag_mode ? EXIT1_IR : SHIFT_IR] = 1;
        if (state[EXIT1_IR]) next[jtag_mode ? UPDATE_IR : PAUSE_IR] = 1;
        if (state[PAUSE_IR]) next[jtag_mode ? EXIT2_IR : PAUSE_IR] = 1;
`ifdef MUTANT_WRONG_TRANSITION
        if (state[EXIT2_IR]) next[jtag_mode ? SELECT_IR : SHIFT_IR] = 1;
`else
        if (state[EXIT2_IR]) next[jtag_mode ? UPDATE_IR : SHIFT_IR] = 1;
`endif
    end
    always @(posedge jtag_clk or posedge jtag_rst)
`ifdef MUTANT_WRONG_STATE_AFTER_TRST
        if (jtag_rst) state <= 1 << IDLE;
`else
        if (jtag_rst) state <= 1 << RESET;
`endif
        else state <= next;

`ifdef MUTANT_LAST_BIT_LOST
    wire shift_dr = state[SHIFT_DR] & !jtag_mode;
`else
    wire shift_dr = state[SHIFT_DR];
`endif
`ifdef MUTANT_RECAPTURE_AFTER_PAUSE
    wire capture_dr = state[CAPTURE_DR] | state[EXIT2_DR] & !jtag_mode;
`else
    wire capture_dr = state[CAPTURE_DR];
`endif
`ifdef MUTANT_IR_NOT_RESET_TO_IDCODE
    localparam FIRST = BYPASS;
`else
    localparam FIRST = IDCODE;
`endif

    reg [2:0] ir_shift, ir;
    always @(posedge jtag_clk)
`ifdef MUTANT_WRONG_IR_CAPTURE
        if (state[CAPTURE_IR]) ir_shift <= 3'b010;
`else
        if (state[CAPTURE_IR]) ir_shift <= 3'b001;
`endif
        else if (state[SHIFT_IR]) ir_shift <= {jtag_in, ir_shift[2:1]};
    always @(negedge jtag_clk or posedge jtag_rst)
        if (jtag_rst) ir <= FIRST;
`ifndef MUTANT_TMS_RESET_LEAVES_IR
        else if (state[RESET]) ir <= FIRST;
`endif
        else if (state[UPDATE_IR]) ir <= ir_shift;

    reg bypass;
    reg [31:0] id;
    always @(posedge jtag_clk) begin
`ifdef MUTANT_BYPASS_CAPTURES_1
        if (capture_dr) bypass <= 1;
`else
        if (capture_dr) bypass <= 0;
`endif
        else if (shift_dr) bypass <= jtag_in;
`ifdef MUTANT_IDCODE_ONLY_AT_RESET
        if (state[RESET]) id <= ID;
`else
        if (capture_dr) id <= ID;
`endif
        else if (shift_dr) id <= {jtag_in, id[31:1]};
    end

    // From TDO: lamp, drive, its enable, link, its enable, and the two inputs.
    wire [4:0] core = {sense[0] & sense[1], sense[1], !sense[0], sense[1], sense[0] ^ sense[1]};
    wire boundary = ir == EXTEST || ir == SAMPLE;
    reg [6:0] cells;
    reg [4:0] latched;
    always @(posedge jtag_clk)
`ifdef MUTANT_CELLS_SWAPPED
        if (boundary & capture_dr) cells <= {sense[0], sense[1], core[4], link, core[2:0]};
`else
        if (boundary & capture_dr) cells <= {sense, core[4], link, core[2:0]};
`endif
        else if (boundary & shift_dr) cells <= {jtag_in, cells[6:1]};
`ifdef MUTANT_LATE_UPDATE
    always @(posedge jtag_clk)
`else
    always @(negedge jtag_clk)
`endif
        if (boundary & state[UPDATE_DR]) latched <= cells[4:0];

    // The pins' mode has a flip-flop of its own, so that it cannot glitch.
    reg testing;
    always @(negedge jtag_clk or posedge jtag_rst)
        if (jtag_rst) testing <= 0;
`ifndef MUTANT_TMS_RESET_LEAVES_MODE
        else if (state[RESET]) testing <= 0;
`endif
`ifdef MUTANT_CLAMP_LETS_GO
        else if (state[UPDATE_IR]) testing <= ir_shift == EXTEST;
`else
        else if (state[UPDATE_IR]) testing <= ir_shift == EXTEST || ir_shift == CLAMP;
`endif
`ifdef MUTANT_PINS_RIPPLE
    wire [4:0] pins = !testing ? core : state[SHIFT_DR] & boundary ? cells[4:0] : latched;
`elsif MUTANT_BYPASS_TAKES_A_PIN
    wire [4:0] pins = testing ? latched : {core[4:1], ir == 3'b111 ? latched[0] : core[0]};
`else
    wire [4:0] pins = testing ? latched : core;
`endif
`ifdef MUTANT_HIGHZ_MISSES_A_PIN
    assign lamp = ir != 3'b101 ? pins[0] : 1'bz;
`else
    assign lamp = ir != HIGHZ ? pins[0] : 1'bz;
`endif
`ifdef MUTANT_WRONG_CONTROL_CELL
    assign drive = ir != HIGHZ && pins[4] ? pins[1] : 1'bz;
`else
    assign drive = ir != HIGHZ && pins[2] ? pins[1] : 1'bz;
`endif
    assign link = ir != HIGHZ && pins[4] ? pins[3] : 1'bz;

`ifdef MUTANT_UNUSED_OPCODE
    wire identifies = ir[1:0] == 2'b10;
`else
    wire identifies = ir == IDCODE;
`endif
    wire serial = state[SHIFT_IR] ? ir_shift[0] : boundary ? cells[0] : identifies ? id[0] : bypass;
    reg out, enable;
    always @(negedge jtag_clk) out <= serial;
    always @(negedge jtag_clk or posedge jtag_rst)
        if (jtag_rst) enable <= 0;
`ifdef MUTANT_TDO_DRIVEN_IN_PAUSE
        else enable <= state[SHIFT_IR] | state[SHIFT_DR] | state[PAUSE_DR];
`else
        else enable <= state[SHIFT_IR] | state[SHIFT_DR];
`endif
`ifdef MUTANT_TDO_ON_RISING_EDGE
    assign jtag_out = enable ? serial : 1'bz;
`else
    assign jtag_out = enable ? out : 1'bz;
`endif
endmodule
