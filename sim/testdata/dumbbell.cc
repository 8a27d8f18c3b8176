// The dumbbell of BenchmarkAgainstNS3, for ns-3: long Reno flows through one
// queue disc, with the whole RTT on the bottleneck link. It has as few nodes and
// traces as the job allows, so that the comparison is fair to ns-3.
//
// It prints: packets, seconds spent simulating, mean queue delay in ms, utilization.
#include <chrono>
#include <cstdio>
#include <string>

#include "ns3/applications-module.h"
#include "ns3/core-module.h"
#include "ns3/internet-module.h"
#include "ns3/point-to-point-module.h"
#include "ns3/traffic-control-module.h"

using namespace ns3;

namespace {

constexpr uint32_t kPacketBytes = 1500;
constexpr uint32_t kSegmentBytes = 1448;  // less IP, TCP and the timestamp option
constexpr uint16_t kPort = 5201;

struct Tally {
  double warmup = 0;
  uint64_t packets = 0;
  uint64_t steadyPackets = 0;
  double delaySum = 0;

  void Count(Time sojourn) {
    packets++;
    if (Simulator::Now().GetSeconds() >= warmup) {
      steadyPackets++;
      delaySum += sojourn.GetSeconds();
    }
  }
};

}  // namespace

int main(int argc, char** argv) {
  double rate = 10e6, rtt = 0.1, duration = 100;
  uint32_t flows = 5;
  std::string aqm = "pie";
  Tally tally;
  Config::SetDefault("ns3::TcpL4Protocol::SocketType", TypeIdValue(TcpLinuxReno::GetTypeId()));
  CommandLine options;
  options.AddValue("rate", "bits per second", rate);
  options.AddValue("rtt", "seconds", rtt);
  options.AddValue("duration", "seconds", duration);
  options.AddValue("warmup", "seconds", tally.warmup);
  options.AddValue("flows", "number of Reno flows", flows);
  options.AddValue("aqm", "pie or codel", aqm);
  options.Parse(argc, argv);

  Config::SetDefault("ns3::TcpSocket::SegmentSize", UintegerValue(kSegmentBytes));
  Config::SetDefault("ns3::TcpSocket::SndBufSize", UintegerValue(1 << 20));
  Config::SetDefault("ns3::TcpSocket::RcvBufSize", UintegerValue(1 << 20));

  NodeContainer nodes(3);  // senders, router, receivers
  PointToPointHelper access, bottleneck;
  access.SetDeviceAttribute("DataRate", DataRateValue(DataRate("100Gbps")));
  access.SetQueue("ns3::DropTailQueue", "MaxSize", StringValue("100000p"));
  bottleneck.SetDeviceAttribute("DataRate", DataRateValue(DataRate(static_cast<uint64_t>(rate))));
  bottleneck.SetChannelAttribute("Delay", TimeValue(Seconds(rtt / 2)));
  bottleneck.SetQueue("ns3::DropTailQueue", "MaxSize", StringValue("1p"));
  NetDeviceContainer near = access.Install(nodes.Get(0), nodes.Get(1));
  NetDeviceContainer far = bottleneck.Install(nodes.Get(1), nodes.Get(2));
  InternetStackHelper().Install(nodes);

  TrafficControlHelper control;
  if (aqm == "codel") {
    control.SetRootQueueDisc("ns3::CoDelQueueDisc", "MaxSize", StringValue("10000p"));
  } else {
    control.SetRootQueueDisc("ns3::PieQueueDisc", "MaxSize", StringValue("10000p"),
                             "QueueDelayReference", TimeValue(MilliSeconds(20)));
  }
  control.Install(far.Get(0)).Get(0)->TraceConnectWithoutContext("SojournTime", MakeCallback(&Tally::Count, &tally));

  Ipv4AddressHelper addresses("198.18.0.0", "255.255.255.0");
  addresses.Assign(near);
  addresses.NewNetwork();
  InetSocketAddress receiver(addresses.Assign(far).GetAddress(1), kPort);
  // Assigning an address installs FQ-CoDel wherever there is no queue disc yet.
  control.Uninstall(near);
  control.Uninstall(far.Get(1));
  Ipv4GlobalRoutingHelper::PopulateRoutingTables();

  PacketSinkHelper("ns3::TcpSocketFactory", receiver).Install(nodes.Get(2));
  BulkSendHelper sender("ns3::TcpSocketFactory", receiver);
  sender.SetAttribute("SendSize", UintegerValue(kSegmentBytes));
  for (uint32_t flow = 0; flow < flows; flow++) {
    sender.Install(nodes.Get(0)).Start(Seconds(rtt * flow / flows));
  }

  Simulator::Stop(Seconds(duration));
  auto began = std::chrono::steady_clock::now();
  Simulator::Run();
  std::chrono::duration<double> spent = std::chrono::steady_clock::now() - began;
  std::printf("%llu %f %f %f\n", static_cast<unsigned long long>(tally.packets), spent.count(),
              1e3 * tally.delaySum / tally.steadyPackets,
              8.0 * kPacketBytes * tally.steadyPackets / (rate * (duration - tally.warmup)));
  Simulator::Destroy();
}
