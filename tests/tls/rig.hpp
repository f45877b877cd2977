// libssl's clients against the real record layer on the real TCP, in virtual time. Each test runs on each back end.
#pragma once

#include "tests/tls/doubles.hpp"

namespace headway::tls::test {

using namespace std::chrono_literals;
using cipher::ContentType;

inline const Offer tls13{};
inline const Offer tls12{.version = TLS1_2_VERSION};

class Rig : public testing::TestWithParam<cipher::Backend>, private tcp::Link {
 protected:
  void SetUp() override;
  // Resets what is left, and checks that every pool is empty and every pin released.
  void TearDown() override;
  [[nodiscard]] virtual cipher::Backend back_end() const { return GetParam(); }

  // To be changed before the first client.
  std::vector<tcp::PortSettings> ports{{.listen = {80, 443}, .tls = {443}, .defaults = {.pacing = false}}};
  Limits limits{.connections = 64, .input_memory = 1 << 20};
  std::size_t ciphertext_size = 4 << 20;

  // TCP's handshake alone; and TLS's too.
  Peer& dial(const Offer& offer = tls13, std::uint16_t port = 443);
  Peer& connect(const Offer& offer = tls13);
  Site::Visit& visit() { return site.visits.back(); }

  // From a client. Each ends the burst.
  void send(Peer& peer, ByteView bytes);
  void send_records(Peer& peer);
  void say(Peer& peer, std::string_view text);
  void forge(Peer& peer, ContentType type, const Octets& content);
  void send_fin(Peer& peer);
  [[nodiscard]] Octets sealed(Peer& peer, ContentType type, const Octets& content);

  // One turn of a worker's loop.
  void turn();
  // One round trip, in which each client reads, acknowledges and answers.
  void round();
  // Until nothing more moves without a timer.
  void settle();
  void wait(Duration time);

  // The client has had `alert`, then a FIN, and the application has seen the last of it.
  void expect_ended_with(Peer& peer, int alert);
  [[nodiscard]] std::uint64_t count(Event event) { return layer().counters()[event]; }
  [[nodiscard]] std::size_t used(std::string_view pool);

  Layer& layer();
  tcp::Stack& stack() { return layer(), *stack_; }
  BufferPool& ciphertext() { return layer(), *ciphertext_; }

  Site site;
  Site http2_site;
  Site plain_site;
  std::deque<Peer> peers;
  Instant now{1h};
  bool handshakes_run = true;
  std::size_t window = 200'000;                                          // of the clients that dial from now on
  std::function<std::size_t()> segment_size = [] { return Peer::mss; };  // of what clients send
  std::function<bool()> loses = [] { return false; };                    // a segment on its way to a client

 private:
  bool send(const tcp::Segment& segment) override;
  void suspect(const net::Flow& /*flow*/) override {}
  void arrive(Peer& peer, wire::TcpFlags flags, ByteView payload = {});

  std::optional<cipher::Provider> provider_;
  std::optional<Handshaker> handshaker_;
  std::optional<Pages> memory_;
  std::optional<BufferPool> ciphertext_;
  std::optional<tcp::Stack> stack_;
  std::optional<Layer> layer_;
  std::size_t segments_sent_ = 0;
};

#define ON_EACH_BACK_END(suite)                                                        \
  INSTANTIATE_TEST_SUITE_P(                                                            \
      On, suite, testing::Values(cipher::Backend::ipsec_mb, cipher::Backend::openssl), \
      [](const auto& each) { return each.param == cipher::Backend::openssl ? "OpenSsl" : "IpsecMb"; })

}  // namespace headway::tls::test
