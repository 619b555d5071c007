// The built-in experiment `contention` in ns-3: saturated 802.11a stations broadcast
// 1000 bytes at 6 Mb/s. Prints the packets a second that a listener hears.
// Usage: contention STATIONS SECONDS CW
#include <iostream>
#include <ns3/core-module.h>
#include <ns3/mobility-module.h>
#include <ns3/propagation-module.h>
#include <ns3/wifi-module.h>
#include <string>

namespace {

constexpr int kPayload = 1000, kBacklog = 3, kEtherType = 0x88b5;

struct Station {
  ns3::Ptr<ns3::WifiNetDevice> radio;
  void Offer() { radio->Send(ns3::Create<ns3::Packet>(kPayload), radio->GetBroadcast(), kEtherType); }
  void Refill(ns3::Ptr<const ns3::Packet>) { ns3::Simulator::ScheduleNow(&Station::Offer, this); }
};

struct Listener {
  long frames = 0;
  bool Count(ns3::Ptr<ns3::NetDevice>, ns3::Ptr<const ns3::Packet>, uint16_t, const ns3::Address &) { return ++frames; }
};

// Everyone hears everyone at -50 dBm, as airloop's nodes without a position do.
ns3::NetDeviceContainer Radios(unsigned count) {
  ns3::NodeContainer nodes(count);
  ns3::MobilityHelper().Install(nodes);
  auto loss = ns3::CreateObject<ns3::FixedRssLossModel>();
  loss->SetRss(-50);
  auto air = ns3::CreateObject<ns3::YansWifiChannel>();
  air->SetPropagationLossModel(loss);
  air->SetPropagationDelayModel(ns3::CreateObject<ns3::ConstantSpeedPropagationDelayModel>());
  ns3::YansWifiPhyHelper physical;
  physical.SetChannel(air);
  ns3::WifiHelper standard;
  standard.SetStandard(ns3::WIFI_STANDARD_80211a);
  standard.SetRemoteStationManager("ns3::ConstantRateWifiManager"); // broadcasts go at the lowest rate
  return standard.Install(physical, ns3::WifiMacHelper(), nodes);   // ad hoc
}

} // namespace

int main(int count, char **arguments) {
  if (count != 4)
    return 2;
  std::vector<Station> stations(std::stoi(arguments[1]));
  const auto duration = ns3::Seconds(std::stod(arguments[2]));
  // A frame that expired would not be replaced.
  ns3::Config::SetDefault("ns3::WifiMacQueue::MaxDelay", ns3::TimeValue(duration));
  auto radios = Radios(stations.size() + 1);
  Listener listener;
  radios.Get(0)->SetReceiveCallback(ns3::MakeCallback(&Listener::Count, &listener));
  unsigned next = 1;
  for (auto &station : stations) {
    station.radio = ns3::DynamicCast<ns3::WifiNetDevice>(radios.Get(next));
    station.radio->GetMac()->GetTxop()->SetMinCw(std::stoi(arguments[3]));
    station.radio->GetPhy()->TraceConnectWithoutContext("PhyTxEnd", ns3::MakeCallback(&Station::Refill, &station));
    for (int i = 0; i < kBacklog; i++)
      ns3::Simulator::Schedule(ns3::MicroSeconds(50 * next), &Station::Offer, &station);
    next++;
  }
  ns3::Simulator::Stop(duration);
  ns3::Simulator::Run();
  std::cout << listener.frames / duration.GetSeconds() << '\n';
}
