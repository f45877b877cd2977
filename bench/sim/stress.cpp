#include "bench/sim/stress.hpp"

#include <fmt/core.h>

#include "bench/sim/dice.hpp"
#include "bench/sim/referee.hpp"

namespace headway::sim {
namespace {

using namespace std::chrono_literals;

template <typename Number>
Number number(Dice& dice, std::int64_t least, std::int64_t most) {
  return static_cast<Number>(dice.magnitude(least, most));
}

double share(Dice& dice, int percent_of_paths, int most_percent) {
  return dice.chance(percent_of_paths) ? number<double>(dice, 2, 10L * most_percent) / 1000 : 0;
}

path::TwoWay random_path(Dice& dice) {
  path::TwoWay path;
  path::Settings& forward = path.forward;
  forward.rate = dice.chance(5) ? 0 : number<std::uint64_t>(dice, 100'000, 2'000'000'000);
  forward.delay = dice.chance(15) ? dice.magnitude(1us, 1ms) : dice.magnitude(1ms, 400ms);
  forward.queue = {number<std::uint64_t>(dice, 2, 300)};
  if (dice.chance(20)) forward.mark = {number<std::uint64_t>(dice, 2, 40)};
  forward.loss = share(dice, 60, 15);
  if (dice.chance(30)) forward.burst = number<double>(dice, 2, 8);
  forward.reorder = share(dice, 35, 30);
  forward.reorder_delay = dice.magnitude(10us, dice.chance(10) ? Duration{3s} : 4 * forward.delay + 1ms);
  path.reverse_loss = share(dice, 30, 25);
  if (dice.chance(15)) path.reverse_rate = number<std::uint64_t>(dice, 20'000, 1'000'000);
  return path;
}

tcp::PortSettings random_port(Dice& dice) {
  using Policy = cc::InitialWindow::Policy;
  tcp::Settings settings;
  settings.congestion = dice.pick({tcp::Congestion::reno, tcp::Congestion::cubic, tcp::Congestion::bbr});
  if (dice.chance(50)) {
    settings.initial_window = {dice.pick({Policy::rfc2414, Policy::rfc3390, Policy::rfc5681, Policy::fixed}),
                               number<std::uint16_t>(dice, 1, 100)};
  }
  if (dice.chance(20)) settings.avoidance = cc::Avoidance::per_ack;
  settings.pacing = dice.chance(60);
  settings.ecn = dice.chance(85);
  if (dice.chance(20)) settings.initial_rto = dice.magnitude(300ms, 4s);
  if (dice.chance(30)) settings.min_rto = dice.magnitude(1ms, 1s);
  settings.restart_after_idle = dice.chance(80);
  if (dice.chance(20)) settings.abc_limit = number<std::uint16_t>(dice, 1, 16);
  tcp::PortSettings port = port_with(settings);
  port.mtu = Bytes{dice.pick({1280U, 1500U, 1500U, 1500U, 9000U})};
  return port;
}

ReceiverSettings random_receiver(Dice& dice, Offset size) {
  ReceiverSettings receiver{.mss = dice.pick<std::uint16_t>({300, 536, 1220, 1460, 1460, 1460, 8960}),
                            .sack = dice.chance(75),
                            .dsack = dice.chance(80),
                            .timestamps = dice.chance(60),
                            .ecn = dice.chance(40),
                            .ack_every = dice.pick({1U, 2U, 2U, 2U, 8U}),
                            .ack_delay = dice.pick({5ms, 40ms, 40ms, 200ms, 500ms}),
                            .quick_acks = dice.pick({0U, 16U})};
  if (dice.chance(25)) receiver.buffer = dice.magnitude(size / 100 + 500, 500'000);
  if (dice.chance(10)) {
    receiver.pause_at = dice.between(0, size - 1);
    receiver.pause = dice.magnitude(1ms, 30s);
  }
  return receiver;
}

Misbehaviour random_misbehaviour(Dice& dice) {
  const auto sometimes = [&] { return dice.chance(35) ? number<int>(dice, 1, 100) : 0; };
  return {sometimes(), sometimes(), sometimes(), sometimes(), sometimes()};
}

Fetch random_fetch(Dice& dice) {
  Fetch fetch;
  if (dice.chance(25)) fetch.address = *wire::IpAddress::parse("2001:db8::1");
  do {
    fetch.responses.push_back(dice.chance(10) ? dice.magnitude(1, 3000) : dice.magnitude(3000, 1'000'000));
  } while (fetch.responses.size() < 4 && dice.chance(25));
  fetch.think = dice.magnitude(10us, 5s);
  fetch.server_closes = dice.chance(50);
  fetch.receiver = random_receiver(dice, fetch.size());
  if (dice.chance(40)) fetch.misbehaviour = random_misbehaviour(dice);
  return fetch;
}

}  // namespace

Scenario stress_case(std::uint64_t seed) {
  Dice dice{Dice{seed}.roll()};
  Scenario scenario{.path = random_path(dice), .until_closed = true, .mercy = 10s};
  scenario.path.forward.seed = seed;
  scenario.hardship = {.refusals = dice.chance(15) ? number<int>(dice, 1, 30) : 0,
                       .scoreboard_records = dice.chance(10) ? number<std::uint32_t>(dice, 1, 64) : 4096};
  if (dice.chance(10)) scenario.tunnel = {Bytes{number<std::uint32_t>(dice, 1280, 1499)}, dice.chance(40)};
  do {
    Fetch& fetch = scenario.fetches.emplace_back(random_fetch(dice));
    fetch.port = static_cast<std::uint16_t>(scenario.ports.size());
    if (fetch.port > 0) fetch.start = dice.magnitude(1us, 1s);
    scenario.ports.push_back(random_port(dice));
  } while (scenario.fetches.size() < 4 && dice.chance(25));
  return scenario;
}

std::string describe(const Fetch& fetch) {
  const ReceiverSettings& r = fetch.receiver;
  const Misbehaviour& m = fetch.misbehaviour;
  return fmt::format(
      "# {} asks for {} bytes in {} responses\n"
      "# mss {}, window {}, sack {}, dsack {}, timestamps {}, ecn {}\n"
      "# acknowledges every {} segments or after {} ms; stops reading at {} for {} ms\n"
      "# divides {}% of ACKs, repeats {}%, acknowledges unsent data in {}%, forges SACKs in {}%, reneges after {}%\n",
      to_string(fetch.address), fetch.size(), fetch.responses.size(), r.mss, r.buffer, r.sack, r.dsack, r.timestamps,
      r.ecn, r.ack_every, r.ack_delay / 1ms, r.pause_at, r.pause / 1ms, m.divided_acks, m.forged_duplicates,
      m.unsent_acks, m.false_sacks, m.reneging);
}

std::string judge(const Scenario& scenario, std::span<Observer* const> observers) {
  Referee referee{scenario};
  std::vector<Observer*> all{observers.begin(), observers.end()};
  all.push_back(&referee);
  const Outcome outcome = simulate(scenario, all);
  return referee.verdict().empty() ? outcome.fault : referee.verdict();
}

std::string try_stress_case(std::uint64_t seed) {
  const std::string fault = judge(stress_case(seed));
  if (fault.empty()) return {};
  return fmt::format("seed {0}: {1}\n  replay: headway-sim replay {0} --html case.html --pcap case.pcap", seed, fault);
}

}  // namespace headway::sim
