// One TCP connection from a station to its access point, 5 m away on 802.11a, in ns-3.
// It takes the bit rate in Mb/s and the seconds to send for, and prints the goodput in Mb/s.

#include <iostream>
#include <string>

#include "ns3/applications-module.h"
#include "ns3/core-module.h"
#include "ns3/internet-module.h"
#include "ns3/mobility-module.h"
#include "ns3/network-module.h"
#include "ns3/wifi-module.h"

using namespace ns3;

// The first node is the access point.
static NetDeviceContainer installRadios(NodeContainer &nodes, const std::string &megabits) {
    WifiHelper wifi;
    wifi.SetStandard(WIFI_STANDARD_80211a);
    wifi.SetRemoteStationManager("ns3::ConstantRateWifiManager", "DataMode", StringValue("OfdmRate" + megabits + "Mbps"));
    YansWifiPhyHelper phy;
    phy.SetChannel(YansWifiChannelHelper::Default().Create());
    WifiMacHelper mac;
    mac.SetType("ns3::ApWifiMac", "Ssid", SsidValue(Ssid("lab")));
    NetDeviceContainer devices = wifi.Install(phy, mac, nodes.Get(0));
    mac.SetType("ns3::StaWifiMac", "Ssid", SsidValue(Ssid("lab")));
    devices.Add(wifi.Install(phy, mac, nodes.Get(1)));

    MobilityHelper mobility;
    mobility.SetPositionAllocator("ns3::GridPositionAllocator", "DeltaX", DoubleValue(5), "GridWidth", UintegerValue(2));
    mobility.Install(nodes);
    return devices;
}

int main(int argc, char **argv) {
    if (argc != 3) {
        std::cerr << "usage: " << argv[0] << " MEGABITS SECONDS\n";
        return 2;
    }
    const double seconds = std::stod(argv[2]);
    const Time start = Seconds(1);

    // These are as in Linux: segments that fill an MTU of 1500 beside timestamps, and buffers that never limit.
    Config::SetDefault("ns3::TcpL4Protocol::SocketType", StringValue("ns3::TcpCubic"));
    Config::SetDefault("ns3::TcpSocket::SegmentSize", UintegerValue(1448));
    Config::SetDefault("ns3::TcpSocket::SndBufSize", UintegerValue(1 << 20));
    Config::SetDefault("ns3::TcpSocket::RcvBufSize", UintegerValue(1 << 20));

    NodeContainer nodes(2);
    NetDeviceContainer devices = installRadios(nodes, argv[1]);
    InternetStackHelper().Install(nodes);
    Ipv4InterfaceContainer interfaces = Ipv4AddressHelper("10.0.0.0", "255.255.255.0").Assign(devices);

    const InetSocketAddress server(interfaces.GetAddress(0), 5001);
    ApplicationContainer sink = PacketSinkHelper("ns3::TcpSocketFactory", server).Install(nodes.Get(0));
    BulkSendHelper source("ns3::TcpSocketFactory", server);
    source.SetAttribute("SendSize", UintegerValue(1 << 16));
    source.Install(nodes.Get(1)).Start(start);

    Simulator::Stop(start + Seconds(seconds));
    Simulator::Run();
    std::cout << DynamicCast<PacketSink>(sink.Get(0))->GetTotalRx() * 8 / seconds / 1e6 << "\n";
    Simulator::Destroy();
}
