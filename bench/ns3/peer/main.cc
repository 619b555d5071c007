// Runs the scenario on standard input in ns-3, with every flow saturated.
// Prints the packets a second that all receivers get together.
// Arguments such as --ns3::WifiPhy::CcaSensitivity=-90 change ns-3's defaults.
#include "radios.h"
#include <iostream>
#include <map>

namespace {

using namespace ns3;

constexpr uint16_t kEtherType = 0x88b5;
// Stations join in this time, before there is any traffic.
constexpr double kJoiningSeconds = 1;
// Management frames share a source's queue.
constexpr unsigned kRoomForManagement = 100;

// A Source keeps its radio's queue from running dry. Offering packets at a fixed rate
// would do too, but ns-3 would spend most of its time on those that are dropped.
struct Source {
  Ptr<WifiNetDevice> radio;
  std::vector<Address> receivers;
  unsigned backlog = 0; // packets for each receiver
  unsigned bodyBytes = 0;
  unsigned sent = 0;

  void Refill() {
    auto mac = radio->GetMac();
    auto queue = mac->GetTxopQueue(mac->GetQosSupported() ? AC_BE : AC_BE_NQOS);
    const unsigned wanted = backlog * receivers.size();
    queue->SetMaxSize(QueueSize(PACKETS, wanted + kRoomForManagement));
    for (auto queued = queue->GetNPackets(); queued < wanted; queued++) {
      radio->Send(Create<Packet>(bodyBytes), receivers[sent % receivers.size()], kEtherType);
      sent++;
    }
    Simulator::Schedule(MicroSeconds(500), &Source::Refill, this);
  }
};

struct Counter {
  Time from;
  long packets = 0;

  bool Receive(Ptr<NetDevice>, Ptr<const Packet>, uint16_t, const Address &) {
    if (Simulator::Now() >= from)
      packets++;
    return true;
  }
};

// NewSources returns them by node.
std::map<unsigned, Source> NewSources(const Scenario &scenario, const Radios &radios) {
  // Enough for two or three transmissions, each of up to 64 frames with aggregation.
  const unsigned backlog = scenario.aggregation ? 160 : 4;
  std::map<unsigned, Source> sources;
  for (const FlowSpec &flow : scenario.flows) {
    Source &source = sources[flow.source];
    source.radio = radios.at(flow.source);
    source.receivers.push_back(radios.at(flow.receiver)->GetAddress());
    source.backlog = backlog;
    source.bodyBytes = scenario.bodyBytes;
  }
  return sources;
}

// RequireJoined stops the program if a station is missing, since the figure would then be of another scenario.
void RequireJoined(Radios radios) {
  for (const auto &radio : radios) {
    auto station = DynamicCast<StaWifiMac>(radio->GetMac());
    NS_ABORT_MSG_IF(station && !station->IsAssociated(), "node " << radio->GetNode()->GetId() << " has not joined");
  }
}

} // namespace

int main(int count, char **arguments) {
  CommandLine().Parse(count, arguments);
  const Scenario scenario = ReadScenario(std::cin);
  RngSeedManager::SetRun(scenario.seed);
  const Radios radios = NewRadios(scenario);

  Counter counter;
  counter.from = Seconds(kJoiningSeconds + scenario.warmUpSeconds);
  for (const FlowSpec &flow : scenario.flows)
    radios.at(flow.receiver)->SetReceiveCallback(MakeCallback(&Counter::Receive, &counter));

  Simulator::Schedule(Seconds(kJoiningSeconds), &RequireJoined, radios);
  auto sources = NewSources(scenario, radios);
  for (auto &[node, source] : sources) {
    // Sources that started together would all collide at first.
    const Time start = Seconds(kJoiningSeconds) + MilliSeconds(node);
    Simulator::Schedule(start, &Source::Refill, &source);
  }

  Simulator::Stop(counter.from + Seconds(scenario.measuredSeconds));
  Simulator::Run();
  std::cout << counter.packets / scenario.measuredSeconds << '\n';
}
