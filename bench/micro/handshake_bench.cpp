// The server's share of a TLS handshake, in this thread's CPU time. The client is libssl's, in memory.
#include <benchmark/benchmark.h>

#include <ctime>

#include "tests/handshake/client.hpp"

namespace headway::tls::test {
namespace {

double cpu_seconds() {
  timespec time{};
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
  return static_cast<double>(time.tv_sec) + static_cast<double>(time.tv_nsec) / 1e9;
}

// Returns the server's time.
double serve_handshake(Handshaker& handshaker, Client& client, Agreement& agreement) {
  Handshake handshake;
  double spent = 0;
  for (Step step; step.status == Step::Status::more; client.receive(step.output)) {
    const Octets record = client.take_record();
    const double start = cpu_seconds();
    if (!handshake) handshake = handshaker.begin();
    step = handshake.receive(record, WallTime{}, agreement);
    spent += cpu_seconds() - start;
  }
  return spent;
}

void handshakes(benchmark::State& state, int version, SharedKey (*make_key)(), bool resume) {
  cipher::Provider provider;
  Handshaker handshaker{credentials({{{"*"}, {identity({.key = make_key()})}}}), provider};
  Offer offer{.version = version, .protocols = {"h2", "http/1.1"}};
  Agreement agreement;
  Client first{offer};
  serve_handshake(handshaker, first, agreement);

  for ([[maybe_unused]] auto each : state) {
    if (resume) offer.session = first.session();
    Client client{offer};
    state.SetIterationTime(serve_handshake(handshaker, client, agreement));
    if (!client.established() || agreement.resumed != resume) return state.SkipWithError("the handshake went wrong");
  }
}

SharedKey p256_key() {
  return ec_key();
}

#define HEADWAY_HANDSHAKES(name, ...) \
  BENCHMARK_CAPTURE(handshakes, name, __VA_ARGS__)->UseManualTime()->Unit(benchmark::kMicrosecond)

HEADWAY_HANDSHAKES(tls13_ecdsa, TLS1_3_VERSION, p256_key, false);
HEADWAY_HANDSHAKES(tls13_rsa, TLS1_3_VERSION, rsa_key, false);
HEADWAY_HANDSHAKES(tls13_resumed, TLS1_3_VERSION, p256_key, true);
HEADWAY_HANDSHAKES(tls12_ecdsa, TLS1_2_VERSION, p256_key, false);
HEADWAY_HANDSHAKES(tls12_resumed, TLS1_2_VERSION, p256_key, true);

}  // namespace
}  // namespace headway::tls::test
