// Stands in for Tofino 1's tna.p4, on top of v1model. It has only what the model carries
// out, so a program that uses more of the chip fails to compile.
#ifndef MODEL_TNA_P4
#define MODEL_TNA_P4

#define V1MODEL_VERSION 20200408
#include <v1model.p4>

// v1model has types of these names.
#define Ingress ChipIngress
#define Egress ChipEgress

#define PORT_METADATA_SIZE 64
#define sizeInBytes(h) h.minSizeInBytes()

typedef bit<5> QueueId_t;

bit<32> min(in bit<32> a, in bit<32> b) {
    return a < b ? a : b;
}

header ingress_intrinsic_metadata_t {
    bit<7>   pad;
    PortId_t ingress_port;
    bit<48>  ingress_mac_tstamp;
}

struct ingress_intrinsic_metadata_from_parser_t {
    bit<48> global_tstamp;
}

struct ingress_intrinsic_metadata_for_deparser_t {
    bit<3> drop_ctl;
}

struct ingress_intrinsic_metadata_for_tm_t {
    PortId_t  ucast_egress_port;
    bit<1>    bypass_egress;
    QueueId_t qid;
}

header egress_intrinsic_metadata_t {
    bit<7>   pad;
    PortId_t egress_port;
    bit<13>  more_pad;
    bit<19>  deq_qdepth;
    bit<16>  pkt_length;
}

struct egress_intrinsic_metadata_from_parser_t {
    bit<48> global_tstamp;
}

struct egress_intrinsic_metadata_for_deparser_t {
    bit<3> drop_ctl;
}

struct egress_intrinsic_metadata_for_output_port_t { }

#endif
