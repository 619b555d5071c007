// One scenario of ../scenarios.go, as the runner writes it to standard input.
#pragma once

#include <istream>
#include <stdexcept>
#include <string>
#include <vector>

struct NodeSpec {
  double x = 0; // metres
  double y = 0;
  std::string mode; // ap, station or adhoc
  std::string ssid;
  std::string rate; // as in an experiment file: 54Mbps, mcs7 or auto
};

// A FlowSpec names its ends by their places in the list of nodes.
struct FlowSpec {
  unsigned source = 0;
  unsigned receiver = 0;
};

struct Scenario {
  std::string standard; // legacy, n or ac
  unsigned width = 0;   // MHz
  unsigned streams = 0;
  bool aggregation = false;
  bool rts = false;
  unsigned bodyBytes = 0; // of a frame, after its LLC header
  double warmUpSeconds = 0;
  double measuredSeconds = 0;
  unsigned seed = 1;
  std::vector<NodeSpec> nodes;
  std::vector<FlowSpec> flows;
};

// ReadScenario takes lines that each have a keyword and its values.
inline Scenario ReadScenario(std::istream &in) {
  Scenario scenario;
  std::string keyword;
  while (in >> keyword) {
    if (keyword == "radio") {
      in >> scenario.standard >> scenario.width >> scenario.streams;
      in >> std::boolalpha >> scenario.aggregation >> scenario.rts;
    } else if (keyword == "run") {
      in >> scenario.bodyBytes >> scenario.warmUpSeconds >> scenario.measuredSeconds >> scenario.seed;
    } else if (keyword == "node") {
      NodeSpec &node = scenario.nodes.emplace_back();
      in >> node.x >> node.y >> node.mode >> node.ssid >> node.rate;
    } else if (keyword == "flow") {
      FlowSpec &flow = scenario.flows.emplace_back();
      in >> flow.source >> flow.receiver;
    } else {
      throw std::runtime_error("unknown keyword " + keyword);
    }
    if (!in)
      throw std::runtime_error("bad values after " + keyword);
  }
  return scenario;
}
