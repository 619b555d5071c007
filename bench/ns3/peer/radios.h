// ns-3's radios and channel, set to the defaults of airloop's wifi medium.
#pragma once

#include "scenario.h"
#include <cmath>
#include <ns3/core-module.h>
#include <ns3/mobility-module.h>
#include <ns3/propagation-module.h>
#include <ns3/wifi-module.h>

constexpr double kPowerDbm = 20;
constexpr double kCarrierSenseDbm = -82;
constexpr double kCaptureMarginDb = 10;
// With this noise figure, the noise in 20 MHz is -94 dBm.
constexpr double kNoiseFigureDb = 6.966;
// This is below the noise, so that the SINR alone decides whether a preamble is detected.
constexpr double kWeakestPreambleDbm = -101;
constexpr unsigned kAttempts = 7;
constexpr unsigned kLongestAmpduBytes = 65535;

inline ns3::Ptr<ns3::YansWifiChannel> NewChannel() {
  constexpr double kChannel36Mhz = 5180;
  constexpr double kExponent = 3;
  constexpr double kFloorLossDb = 11;
  auto loss = ns3::CreateObject<ns3::LogDistancePropagationLossModel>();
  loss->SetPathLossExponent(kExponent);
  loss->SetReference(1, 20 * std::log10(kChannel36Mhz) + kFloorLossDb - 28);

  auto channel = ns3::CreateObject<ns3::YansWifiChannel>();
  channel->SetPropagationLossModel(loss);
  channel->SetPropagationDelayModel(ns3::CreateObject<ns3::ConstantSpeedPropagationDelayModel>());
  return channel;
}

inline ns3::YansWifiPhyHelper NewPhy(const Scenario &scenario) {
  using namespace ns3;
  YansWifiPhyHelper phy;
  phy.SetChannel(NewChannel());
  // Number 0 is the lowest channel of that width, whose primary is channel 36.
  phy.Set("ChannelSettings", StringValue("{0, " + std::to_string(scenario.width) + ", BAND_5GHZ, 0}"));
  phy.Set("TxPowerStart", DoubleValue(kPowerDbm));
  phy.Set("TxPowerEnd", DoubleValue(kPowerDbm));
  phy.Set("RxNoiseFigure", DoubleValue(kNoiseFigureDb));
  phy.Set("CcaEdThreshold", DoubleValue(kCarrierSenseDbm));
  phy.Set("Antennas", UintegerValue(scenario.streams));
  phy.Set("MaxSupportedTxSpatialStreams", UintegerValue(scenario.streams));
  phy.Set("MaxSupportedRxSpatialStreams", UintegerValue(scenario.streams));
  phy.SetErrorRateModel("ns3::NistErrorRateModel");
  phy.SetPreambleDetectionModel("ns3::ThresholdPreambleDetectionModel", "MinimumRssi", DoubleValue(kWeakestPreambleDbm));
  phy.SetFrameCaptureModel("ns3::SimpleFrameCaptureModel", "Margin", DoubleValue(kCaptureMarginDb));
  return phy;
}

// ModeName is ns-3's name for a fixed rate.
inline std::string ModeName(const Scenario &scenario, const std::string &rate) {
  if (scenario.standard == "legacy")
    return "OfdmRate" + rate;
  const int mcs = std::stoi(rate.substr(std::string("mcs").size()));
  if (scenario.standard == "ac")
    return "VhtMcs" + std::to_string(mcs);
  // 802.11n counts on by eight for each further stream.
  return "HtMcs" + std::to_string(mcs + 8 * (scenario.streams - 1));
}

inline ns3::WifiStandard Standard(const Scenario &scenario) {
  if (scenario.standard == "n")
    return ns3::WIFI_STANDARD_80211n;
  if (scenario.standard == "ac")
    return ns3::WIFI_STANDARD_80211ac;
  return ns3::WIFI_STANDARD_80211a;
}

inline ns3::WifiHelper NewWifi(const Scenario &scenario, const NodeSpec &node) {
  ns3::WifiHelper wifi;
  wifi.SetStandard(Standard(scenario));
  if (node.rate != "auto") {
    wifi.SetRemoteStationManager("ns3::ConstantRateWifiManager",
                                 "DataMode", ns3::StringValue(ModeName(scenario, node.rate)),
                                 "ControlMode", ns3::StringValue("OfdmRate6Mbps"));
  } else if (scenario.standard == "legacy") {
    wifi.SetRemoteStationManager("ns3::MinstrelWifiManager");
  } else {
    wifi.SetRemoteStationManager("ns3::MinstrelHtWifiManager");
  }
  return wifi;
}

// NewMac keeps ns-3's defaults for best-effort traffic: no A-MSDU, no TXOP and the long guard interval.
inline ns3::WifiMacHelper NewMac(const Scenario &scenario, const NodeSpec &node) {
  std::string type = "ns3::AdhocWifiMac";
  if (node.mode == "ap")
    type = "ns3::ApWifiMac";
  if (node.mode == "station")
    type = "ns3::StaWifiMac";
  ns3::WifiMacHelper mac;
  mac.SetType(type,
              "Ssid", ns3::SsidValue(ns3::Ssid(node.ssid)),
              "BE_MaxAmpduSize", ns3::UintegerValue(scenario.aggregation ? kLongestAmpduBytes : 0));
  return mac;
}

inline void SetMacDefaults(const Scenario &scenario) {
  using namespace ns3;
  if (scenario.rts)
    Config::SetDefault("ns3::WifiRemoteStationManager::RtsCtsThreshold", UintegerValue(0));
  Config::SetDefault("ns3::WifiRemoteStationManager::MaxSsrc", UintegerValue(kAttempts));
  Config::SetDefault("ns3::WifiRemoteStationManager::MaxSlrc", UintegerValue(kAttempts));
  // An access point of airloop holds this many frames for a station, and they do not expire.
  Config::SetDefault("ns3::WifiMacQueue::MaxSize", QueueSizeValue(QueueSize("128p")));
  Config::SetDefault("ns3::WifiMacQueue::MaxDelay", TimeValue(Hours(1)));
}

using Radios = std::vector<ns3::Ptr<ns3::WifiNetDevice>>;

// NewRadios returns one for each of the scenario's nodes.
inline Radios NewRadios(const Scenario &scenario) {
  SetMacDefaults(scenario);
  const auto phy = NewPhy(scenario);
  Radios radios;
  for (const NodeSpec &spec : scenario.nodes) {
    auto place = ns3::CreateObject<ns3::ConstantPositionMobilityModel>();
    place->SetPosition(ns3::Vector(spec.x, spec.y, 0));
    auto node = ns3::CreateObject<ns3::Node>();
    node->AggregateObject(place);
    // Stations end their scans in turn. Hidden ones that ask to join at once may never succeed.
    const auto scanTime = ns3::MilliSeconds(120 + 10 * radios.size());
    ns3::Config::SetDefault("ns3::StaWifiMac::WaitBeaconTimeout", ns3::TimeValue(scanTime));
    auto devices = NewWifi(scenario, spec).Install(phy, NewMac(scenario, spec), node);
    radios.push_back(ns3::DynamicCast<ns3::WifiNetDevice>(devices.Get(0)));
  }
  return radios;
}
