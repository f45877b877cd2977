#include <thread>

#include "tests/handshake/rig.hpp"

namespace headway::tls::test {
namespace {

using namespace std::chrono_literals;

// An edge whose ticket_keys file has a secret for each letter.
std::shared_ptr<const Credentials> edge_with(std::string_view letters) {
  std::vector<SecretBytes> secrets;
  for (const char letter : letters) secrets.emplace_back(as_octets(std::string(32, letter)));
  return credentials({{{"*"}, {identity()}}}, std::move(secrets));
}

// Whether `second` resumes what `first` began.
bool resumes(Rig& first, Rig& second, Offer offer) {
  offer.session = first.connect(offer).client.session();
  Outcome outcome = second.connect(offer);
  EXPECT_EQ(SSL_session_reused(outcome.client.ssl()) == 1, outcome.agreement.resumed);
  EXPECT_TRUE(second.carries_data(outcome));
  return outcome.agreement.resumed;
}

TEST_P(BothVersions, EveryWorkerTakesATicketAndNoOtherEdgeDoes) {
  const auto shared = edge_with("");
  Rig first{shared};
  Rig second{shared};
  Rig stranger{edge_with("")};
  std::thread{[&] { EXPECT_TRUE(resumes(first, second, offer())); }}.join();
  std::thread{[&] { EXPECT_FALSE(resumes(first, stranger, offer())); }}.join();
}

TEST_P(BothVersions, ASecretIsReplacedWithoutLosingATicket) {
  Rig before{edge_with("a")};
  Rig prepared{edge_with("ab")};
  Rig switched{edge_with("ba")};
  Rig after{edge_with("b")};
  for (const auto& [one, next] : {std::pair{&before, &prepared}, {&prepared, &switched}, {&switched, &after}}) {
    EXPECT_TRUE(resumes(*one, *next, offer()));
    EXPECT_TRUE(resumes(*next, *one, offer()));
  }
  EXPECT_FALSE(resumes(before, after, offer()));
}

TEST_P(BothVersions, AKeyLastsTwelveHoursAfterItsOwn) {
  for (const char* secrets : {"", "a"}) {
    Rig rig{edge_with(secrets)};
    const Session session = rig.connect(offer()).client.session();
    EXPECT_EQ(SSL_SESSION_get_ticket_lifetime_hint(session.get()), 43'200U);
    const auto resumes_at = [&](WallTime time) {
      rig.now = time;
      return rig.connect(offer({.session = {SSL_SESSION_dup(session.get()), SSL_SESSION_free}})).agreement.resumed;
    };
    EXPECT_TRUE(resumes_at(noon + 13h - 1s));
    EXPECT_FALSE(resumes_at(noon + 13h));
    // A random key is gone for good, while a file's can be derived again.
    EXPECT_EQ(resumes_at(noon), *secrets != 0);
  }
}

TEST_P(BothVersions, AnEdgeWhoseClockIsAnHourSlowTakesTheTicket) {
  Rig fast{edge_with("a")};
  Rig slow{edge_with("a")};
  slow.now = noon - 1h;
  EXPECT_TRUE(resumes(fast, slow, offer()));
  slow.now -= 1s;
  EXPECT_FALSE(resumes(fast, slow, offer()));
}

// RFC 6066 §3, RFC 8446 §4.6.1.
TEST_P(BothVersions, ATicketIsForOneName) {
  Rig rig{credentials({{{"a.test"}, {identity({.name = "a.test"})}}, {{"*"}, {identity({.name = "any"})}}})};
  const auto visit = [&](const std::string& first, const std::string& second) {
    return rig.connect(offer({.name = second, .session = rig.connect(offer({.name = first})).client.session()}));
  };
  EXPECT_TRUE(visit("a.test", "A.test").agreement.resumed);
  EXPECT_TRUE(visit("", "").agreement.resumed);
  for (const auto& [first, second] : {std::pair{"a.test", "b.test"}, {"a.test", ""}, {"c.test", "b.test"}}) {
    Outcome outcome = visit(first, second);
    EXPECT_FALSE(outcome.agreement.resumed);
    EXPECT_EQ(outcome.subject(), "any");
    EXPECT_TRUE(rig.carries_data(outcome));
  }
}

TEST_P(BothVersions, ADamagedTicketMeansAFullHandshake) {
  Rig rig;
  for (const std::size_t offset : {0, 20, 40, 150}) {
    const Session session = rig.connect(offer()).client.session();
    const std::uint8_t* ticket = nullptr;
    std::size_t size = 0;
    SSL_SESSION_get0_ticket(session.get(), &ticket, &size);
    ASSERT_LT(offset, size);
    const_cast<std::uint8_t*>(ticket)[offset] ^= 1U;
    Outcome outcome = rig.connect(offer({.session = session}));
    EXPECT_FALSE(outcome.agreement.resumed);
    EXPECT_TRUE(rig.carries_data(outcome));
  }
}

TEST_P(BothVersions, TheProtocolIsChosenAgainOnResuming) {
  Rig rig;
  const Session session = rig.connect(offer({.protocols = {"h2"}})).client.session();
  const Outcome outcome = rig.connect(offer({.session = session}));
  EXPECT_TRUE(outcome.agreement.resumed);
  EXPECT_EQ(outcome.agreement.protocol, Protocol::http1);
}

// RFC 8446 §C.4: browsers use a ticket once.
TEST(Ticket, IsReplacedUnderTheNewestKeyWhenTls13Resumes) {
  Rig rig;
  Offer offer{.session = rig.connect().client.session()};
  for (int visit = 0; visit < 3; ++visit) {
    rig.now += 10h;
    const Outcome outcome = rig.connect(offer);
    EXPECT_TRUE(outcome.agreement.resumed);
    offer.session = outcome.client.session();
  }
}

}  // namespace
}  // namespace headway::tls::test
