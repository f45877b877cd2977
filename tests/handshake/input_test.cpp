#include <fstream>
#include <random>

#include "engine/tls/hello.hpp"
#include "tests/handshake/rig.hpp"

namespace headway::tls::test {
namespace {

// RFC 8446 §4.1.4. The client's only key share is for a group that we lack, as a post-quantum one would be.
TEST(Handshake, AsksForAnotherKeyShare) {
  Rig rig;
  Offer offer{.groups = "X448:P-256"};
  for (const bool resumed : {false, true}) {
    Outcome outcome = rig.connect(offer);
    EXPECT_EQ(outcome.flights, 3);
    EXPECT_EQ(outcome.agreement.resumed, resumed);
    ASSERT_TRUE(rig.carries_data(outcome));
    offer.session = outcome.client.session();
  }
}

// RFC 8446 §4.1.2.
TEST(Handshake, RefusesAnotherNameInTheSecondHello) {
  Rig rig;
  Outcome outcome{.client = Client{{.groups = "X448:P-256"}}};
  Handshake handshake = rig.handshaker.begin();
  const Octets hello = outcome.client.take_record();
  SSL_set_tlsext_host_name(outcome.client.ssl(), "other.test");
  rig.step(handshake, outcome, hello);
  rig.finish(handshake, outcome);
  EXPECT_EQ(outcome.client.alert(), 47);  // illegal_parameter
}

Client client_with_long_hello(Offer offer) {
  offer.protocols.assign(80, std::string(250, 'p'));
  offer.protocols.emplace_back("h2");
  Client client{offer};
  SSL_set_max_send_fragment(client.ssl(), 1000);
  return client;
}

TEST_P(BothVersions, TakesALongHelloInManyRecords) {
  Rig rig;
  Outcome outcome = rig.play(client_with_long_hello(offer()));
  EXPECT_GT(outcome.records, 20);
  EXPECT_TRUE(rig.carries_data(outcome));
}

// RFC 5246 §6.2.1: any message may be cut in two, and under TLS 1.2 each piece of Finished takes a sequence number.
TEST(Handshake, CountsTheRecordsOfATls12Finished) {
  Rig rig;
  Outcome outcome{.client = Client{{.version = TLS1_2_VERSION}}};
  Handshake handshake = rig.handshaker.begin();
  for (int i = 0; i < 3; ++i) rig.step(handshake, outcome, outcome.client.take_record());  // up to ChangeCipherSpec

  const auto client_keys = [&] {
    Octets master(48);
    Octets ours(32);
    Octets theirs(32);
    SSL_SESSION_get_master_key(SSL_get_session(outcome.client.ssl()), master.data(), master.size());
    SSL_get_server_random(outcome.client.ssl(), ours.data(), ours.size());
    SSL_get_client_random(outcome.client.ssl(), theirs.data(), theirs.size());
    return rig.provider.derive_tls12(cipher::Algorithm::aes_128_gcm, master, theirs, ours).value().client;
  };
  cipher::Sealer client{rig.provider, client_keys()};
  const auto sealed = [&](cipher::ContentType type, ByteView content) {
    Octets record(content.size() + client.overhead());
    EXPECT_EQ(client.seal(type, content, record), record.size());
    return record;
  };
  Octets record = outcome.client.take_record();
  const ByteView finished = cipher::Opener{rig.provider, client_keys()}.open(record).content;
  ASSERT_EQ(finished.size(), 16U);
  rig.step(handshake, outcome, sealed(cipher::ContentType::handshake, finished.first(7)));
  rig.step(handshake, outcome, sealed(cipher::ContentType::handshake, finished.subspan(7)));
  ASSERT_TRUE(outcome.done());

  record = sealed(cipher::ContentType::application_data, as_octets("ping"));
  cipher::Opener opener{rig.provider, std::move(outcome.agreement.keys.client)};
  EXPECT_EQ(as_text(opener.open(record).content), "ping");
}

TEST(Handshake, BoundsWhatAClientMaySend) {
  Rig rig{credentials(), {.max_input = 10'000}};
  const Outcome outcome = rig.play(client_with_long_hello({}));
  EXPECT_EQ(outcome.failure, Failure::too_long);
  EXPECT_EQ(outcome.records, 10);
}

// RFC 8446 §4.2.10. Our tickets allow none, but the name may have been served by something else before.
TEST(Handshake, SkipsEarlyData) {
  Rig rig;
  for (const char* groups : {"X25519", "X448:P-256"}) {
    const Session session = rig.connect().client.session();
    EXPECT_EQ(SSL_SESSION_get_max_early_data(session.get()), 0U);
    SSL_SESSION_set_max_early_data(session.get(), 20'000);
    Client client{{.groups = groups, .session = session}};
    const std::string request(20'000, 'x');
    std::size_t written = 0;
    ASSERT_EQ(SSL_write_early_data(client.ssl(), request.data(), request.size(), &written), 1);
    Outcome outcome = rig.play(std::move(client));
    EXPECT_EQ(SSL_get_early_data_status(outcome.client.ssl()), SSL_EARLY_DATA_REJECTED);
    EXPECT_TRUE(rig.carries_data(outcome));
  }
}

TEST_P(BothVersions, SeesThatTheClientDistrustsTheCertificate) {
  Rig rig{credentials({{{"*"}, {identity({.issuer = nullptr})}}})};
  EXPECT_EQ(rig.connect(offer()).failure, Failure::client_alert);
}

TEST_P(BothVersions, KeepsInterleavedHandshakesApart) {
  Rig rig;
  std::vector<std::pair<Handshake, Outcome>> all;
  for (int i = 0; i < 4; ++i) {
    auto& [handshake, outcome] = all.emplace_back(rig.handshaker.begin(), Outcome{.client = Client{offer()}});
    rig.step(handshake, outcome, outcome.client.take_record());
  }
  all.erase(all.begin());  // one is abandoned
  EXPECT_EQ(rig.connect(offer({.protocols = {"h3"}})).failure, Failure::no_protocol);
  for (auto& [handshake, outcome] : all) {
    rig.finish(handshake, outcome);
    EXPECT_TRUE(rig.carries_data(outcome));
  }
}

TEST(Handshake, RefusesRecordsThatAreNoHello) {
  using namespace std::string_view_literals;
  Rig rig;
  for (const std::string_view record : {"\x17\3\3\0\1x"sv, "\x14\3\3\0\1\1"sv, "\x16\3\1\0\4\2\0\0\0"sv,
                                        "\x16\3\1\0\4\1\xff\xff\xff"sv, "GET / HTTP/1.1\r\n\r\n"sv}) {
    Outcome outcome;
    Handshake handshake = rig.handshaker.begin();
    rig.step(handshake, outcome, as_octets(record));
    EXPECT_EQ(outcome.failure, Failure::malformed) << testing::PrintToString(record);
  }
}

// The Finished messages cover every byte of the handshake, and a ChangeCipherSpec has only one form.
TEST_P(BothVersions, NeverFinishesAfterAByteWasChanged) {
  Rig rig;
  std::mt19937 random{1};
  for (int round = 0; round < 60; ++round) {
    Outcome outcome{.client = Client{offer({.protocols = {"h2"}})}};
    Handshake handshake = rig.handshaker.begin();
    for (int sound = round % 2 == 0 ? 0 : round % 3; sound > 0; --sound) {
      rig.step(handshake, outcome, outcome.client.take_record());
    }
    Octets record = outcome.client.take_record();
    record.at(cipher::header_size + random() % (record.size() - cipher::header_size)) ^=
        static_cast<std::uint8_t>(1 + random() % 255);
    rig.step(handshake, outcome, record);
    rig.finish(handshake, outcome);
    EXPECT_NE(outcome.status, Step::Status::done) << "round " << round;
  }
}

// RFC 6066 §3.
TEST(ServerName, IsExactlyOneHostName) {
  EXPECT_EQ(parse_server_name(Octets{0, 5, 0, 0, 2, 'a', 'b'}), "ab");
  for (const Octets& wrong : std::vector<Octets>{{},
                                                 {0, 3, 0, 0, 0},
                                                 {0, 6, 0, 0, 2, 'a', 'b'},
                                                 {0, 5, 0, 0, 3, 'a', 'b'},
                                                 {0, 5, 1, 0, 2, 'a', 'b'},
                                                 {0, 8, 0, 0, 1, 'a', 0, 0, 1, 'b'}}) {
    EXPECT_EQ(parse_server_name(wrong), std::nullopt);
  }
}

// The part of memory that malloc gives small blocks from. Empty under a sanitizer, which has an allocator of its own.
ByteView malloc_heap() {
  std::ifstream maps{"/proc/self/maps"};
  const auto probe = std::make_unique<int>();
  for (std::string line; std::getline(maps, line);) {
    if (!line.ends_with("[heap]")) continue;
    const std::uintptr_t start = std::stoul(line, nullptr, 16);
    const std::uintptr_t end = std::stoul(line.substr(line.find('-') + 1), nullptr, 16);
    const auto address = reinterpret_cast<std::uintptr_t>(probe.get());
    if (address >= start && address < end) return {reinterpret_cast<const std::uint8_t*>(start), end - start};
  }
  return {};
}

TEST_P(BothVersions, LeavesNoSecretOnTheHeap) {
  if (malloc_heap().empty()) GTEST_SKIP() << "malloc has been replaced, so its heap cannot be searched";
  Rig rig;
  std::array<cipher::Secret<48>, 3> secrets;
  const auto copies = [&] {
    const ByteView heap = malloc_heap();
    return std::ranges::count_if(secrets, [&](const auto& secret) {
      return memmem(heap.data(), heap.size(), secret.view().data(), secret.size()) != nullptr;
    });
  };
  {
    const Outcome outcome = rig.connect(offer());
    const cipher::ConnectionKeys& keys = outcome.agreement.keys;
    const MutableBytes master = secrets[0].resize(48);
    secrets[0].resize(SSL_SESSION_get_master_key(SSL_get_session(outcome.client.ssl()), master.data(), master.size()));
    secrets[1] = cipher::Secret<48>{tls13() ? keys.client.secret.view() : keys.client.key.view()};
    secrets[2] = cipher::Secret<48>{tls13() ? keys.server.secret.view() : keys.server.key.view()};
    ASSERT_GT(copies(), 0);  // the client's
  }
  EXPECT_EQ(copies(), 0);
}

}  // namespace
}  // namespace headway::tls::test
