// DualPI2 (RFC 9332) for Tofino 1 and Tofino 2. docs/tofino.md lists how it differs from v1model.
#include "parser.p4"
#include "forwarding.p4"
#include "ingress.p4"
#include "egress.p4"

control Ingress(inout headers_t hdr, inout metadata_t meta,
                in ingress_intrinsic_metadata_t intrinsic,
                in ingress_intrinsic_metadata_from_parser_t parsed,
                inout ingress_intrinsic_metadata_for_deparser_t deparser,
                inout ingress_intrinsic_metadata_for_tm_t tm) {
    Pi2Probe() probe;
    Forwarding() forwarding;
    Pi2Ingress() aqm;

    apply {
        if (hdr.request.isValid() || hdr.reply.isValid()) {
            probe.apply(hdr.request, hdr.reply, hdr.bridge, intrinsic.ingress_port, tm);
        } else {
            forwarding.apply(hdr.frame.ethernet, intrinsic.ingress_port, tm.ucast_egress_port);
            // Whatever the tables say, a data frame never goes where it could pass for telemetry.
            if (tm.ucast_egress_port == PI2_CPU_PORT || tm.ucast_egress_port[6:0] == PI2_LOOP_PORT) {
                deparser.drop_ctl = 1;
            } else {
                aqm.apply(hdr.frame.ipv4, hdr.frame.ipv6, parsed.global_tstamp, hdr.bridge, tm, deparser);
            }
        }
    }
}

// To share a container with the fallback's values, these would wait for it and take more stages.
@pa_no_overlay("egress", "aqm_queue_word_old_wait")
@pa_no_overlay("egress", "aqm_queue_word_old_stamp")
@pa_no_overlay("egress", "aqm_queue_word_old_sent")
@pa_no_overlay("egress", "aqm_queue_word_old_left")
control Egress(inout headers_t hdr, inout metadata_t meta,
               in egress_intrinsic_metadata_t intrinsic,
               in egress_intrinsic_metadata_from_parser_t parsed,
               inout egress_intrinsic_metadata_for_deparser_t deparser,
               inout egress_intrinsic_metadata_for_output_port_t output) {
    Pi2Egress() aqm;

    apply {
        aqm.apply(hdr.frame.ipv4, hdr.frame.ipv6, hdr.bridge, hdr.reply, parsed.global_tstamp, intrinsic, deparser);
    }
}

Pipeline(IngressParse(), Ingress(), IngressDeparse(), EgressParse(), Egress(), EgressDeparse()) pipe;
Switch(pipe) main;
