// One worker's handshakes, played against a Client.
#pragma once

#include <gmock/gmock.h>

#include "tests/handshake/client.hpp"

namespace headway::tls::test {

inline constexpr WallTime noon = std::chrono::sys_days{std::chrono::year{2030} / 1 / 1} + std::chrono::hours{12};

struct Outcome {
  Client client;
  Step::Status status = Step::Status::more;
  Failure failure = Failure::none;
  Agreement agreement;
  int records = 0;  // that the server took
  int flights = 0;  // that it sent

  [[nodiscard]] bool done() const { return status == Step::Status::done && client.established(); }

  // The common name in the certificate that the client got.
  [[nodiscard]] std::string subject() const {
    std::array<char, 256> name{};
    if (const X509* certificate = SSL_get0_peer_certificate(client.ssl())) {
      X509_NAME_get_text_by_NID(X509_get_subject_name(certificate), NID_commonName, name.data(), name.size());
    }
    return name.data();
  }
};

class Rig {
 public:
  explicit Rig(std::shared_ptr<const Credentials> snapshot = credentials(), HandshakeLimits limits = {})
      : handshaker(std::move(snapshot), provider, limits) {}

  // Gives the server one record, and the client the answer.
  void step(Handshake& handshake, Outcome& outcome, ByteView record) const {
    const Step result = handshake.receive(record, now, outcome.agreement);
    outcome.status = result.status;
    outcome.failure = result.failure;
    ++outcome.records;
    outcome.flights += result.output.empty() ? 0 : 1;
    EXPECT_EQ(static_cast<bool>(handshake), result.status == Step::Status::more);
    EXPECT_EQ(ERR_peek_error(), 0U);
    outcome.client.receive(result.output);
  }

  void finish(Handshake& handshake, Outcome& outcome) const {
    while (handshake) {
      const Octets record = outcome.client.take_record();
      if (record.empty()) return;
      step(handshake, outcome, record);
    }
  }

  Outcome play(Client client) {
    Outcome outcome{.client = std::move(client)};
    Handshake handshake = handshaker.begin();
    finish(handshake, outcome);
    return outcome;
  }

  Outcome connect(const Offer& offer = {}) { return play(Client{offer}); }

  // Whether the agreed keys and sequence numbers carry data both ways.
  testing::AssertionResult carries_data(Outcome& outcome) {
    if (!outcome.done()) return testing::AssertionFailure() << "failure " << static_cast<int>(outcome.failure);
    cipher::Opener opener{provider, std::move(outcome.agreement.keys.client)};
    outcome.client.send("ping");
    Octets record = outcome.client.take_record();
    if (as_text(opener.open(record).content) != "ping") return testing::AssertionFailure() << "the opener is wrong";

    cipher::Sealer sealer{provider, std::move(outcome.agreement.keys.server)};
    record.resize(4 + cipher::max_overhead);
    record.resize(sealer.seal(cipher::ContentType::application_data, as_octets("pong"), record));
    if (outcome.client.receive(record) != "pong") return testing::AssertionFailure() << "the sealer is wrong";
    return testing::AssertionSuccess();
  }

  cipher::Provider provider;
  Handshaker handshaker;
  WallTime now = noon;
};

// For tests that hold for both versions.
class BothVersions : public testing::TestWithParam<int> {
 protected:
  static Offer offer(Offer rest = {}) {
    rest.version = GetParam();
    return rest;
  }
  static bool tls13() { return GetParam() == TLS1_3_VERSION; }
};

INSTANTIATE_TEST_SUITE_P(Tls, BothVersions, testing::Values(TLS1_2_VERSION, TLS1_3_VERSION),
                         [](const auto& each) { return each.param == TLS1_3_VERSION ? "13" : "12"; });

}  // namespace headway::tls::test
