// One pipe of the chip as a v1model program, which softswitch/datapath/chip.go runs.
// A packet passes through it twice: at port 0 for ingress, with its parser and deparser, and at
// port 1 for egress. Only its bytes go from one pass to the next.
#define __TARGET_TOFINO__ 1
#include "../pi2.p4"

// In front of every packet, both ways: the clock goes in, and the verdict comes out.
header model_t {
    bit<48> clock;
    bit<16> port;
    bit<8>  qid;
    bit<8>  bypass;
    bit<8>  drop;
}

struct model_headers_t {
    model_t                      model;
    ingress_intrinsic_metadata_t ingress_intrinsic;
    egress_intrinsic_metadata_t  egress_intrinsic;
    headers_t                    ingress;
    headers_t                    egress;
}

struct model_metadata_t {
    metadata_t ingress;
    metadata_t egress;
}

parser ModelParse(packet_in packet, out model_headers_t hdr, inout model_metadata_t meta, inout standard_metadata_t std) {
    state start {
        packet.extract(hdr.model);
        transition select(std.ingress_port) {
            0: ingress;
            default: egress;
        }
    }

    state ingress {
        IngressParse.apply(packet, hdr.ingress, meta.ingress, hdr.ingress_intrinsic);
        transition accept;
    }

    state egress {
        EgressParse.apply(packet, hdr.egress, meta.egress, hdr.egress_intrinsic);
        transition accept;
    }
}

control ModelHalves(inout model_headers_t hdr, inout model_metadata_t meta, inout standard_metadata_t std) {
    apply {
        if (std.ingress_port != 0) {
            egress_intrinsic_metadata_for_deparser_t deparser = { 0 };
            egress_intrinsic_metadata_for_output_port_t output = { };
            egress_intrinsic_metadata_from_parser_t parsed;
            parsed.global_tstamp = hdr.model.clock;
            Egress.apply(hdr.egress, meta.egress, hdr.egress_intrinsic, parsed, deparser, output);
            hdr.model.drop = (bit<8>)deparser.drop_ctl[0:0];
        } else if (std.parser_error != error.NoError) {
            hdr.model.drop = 1;
        } else {
            ingress_intrinsic_metadata_for_deparser_t deparser = { 0 };
            ingress_intrinsic_metadata_for_tm_t tm = { 0, 0, 0 };
            ingress_intrinsic_metadata_from_parser_t parsed;
            parsed.global_tstamp = hdr.model.clock;
            Ingress.apply(hdr.ingress, meta.ingress, hdr.ingress_intrinsic, parsed, deparser, tm);
            hdr.model.port = (bit<16>)tm.ucast_egress_port;
            hdr.model.qid = (bit<8>)tm.qid;
            hdr.model.bypass = (bit<8>)tm.bypass_egress;
            hdr.model.drop = (bit<8>)deparser.drop_ctl[0:0];
        }
    }
}

// The headers of the half that did not run are all invalid.
control ModelDeparse(packet_out packet, in model_headers_t hdr) {
    apply {
        packet.emit(hdr.model);
        IngressDeparse.apply(packet, hdr.ingress);
        EgressDeparse.apply(packet, hdr.egress);
    }
}

control ModelNoChecksum(inout model_headers_t hdr, inout model_metadata_t meta) {
    apply { }
}

control ModelNoEgress(inout model_headers_t hdr, inout model_metadata_t meta, inout standard_metadata_t std) {
    apply { }
}

V1Switch(ModelParse(), ModelNoChecksum(), ModelHalves(), ModelNoEgress(), ModelNoChecksum(), ModelDeparse()) main;
