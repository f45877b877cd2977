// Handshakes and tickets across a change of certificates.
#include "tests/handshake/rig.hpp"

namespace headway::tls::test {
namespace {

std::shared_ptr<const Credentials> issued_to(const std::string& name, std::string_view ticket_letters = "") {
  std::vector<SecretBytes> secrets;
  for (const char letter : ticket_letters) secrets.emplace_back(as_octets(std::string(32, letter)));
  return credentials({{{"*"}, {identity({.name = name})}}}, std::move(secrets));
}

// Nothing of the old credentials is left afterwards.
void replace(Rig& rig, std::shared_ptr<const Credentials>& current, std::shared_ptr<const Credentials> next) {
  const std::weak_ptr old = current;
  current = Credentials::succeed(current, std::move(next));
  std::shared_ptr<Papers> papers = rig.handshaker.prepare(current, rig.now);
  rig.handshaker.exchange(papers);
  papers.reset();
  EXPECT_TRUE(old.expired());
}

TEST_P(BothVersions, AHandshakeUnderWayEndsWithItsOwnCertificate) {
  auto current = issued_to("old.test");
  Rig rig{current};
  Outcome outcome{.client = Client{offer()}};
  Handshake handshake = rig.handshaker.begin();
  rig.step(handshake, outcome, outcome.client.take_record());
  replace(rig, current, issued_to("new.test"));
  rig.finish(handshake, outcome);
  EXPECT_TRUE(rig.carries_data(outcome));
  EXPECT_EQ(outcome.subject(), "old.test");
  EXPECT_EQ(rig.connect(offer()).subject(), "new.test");
}

// RFC 8446 §4.1.4. The client's first key share is for a group that the edge lacks.
TEST(CredentialsReload, TheHelloAfterARetryGetsTheNewCertificate) {
  auto current = issued_to("old.test");
  Rig rig{current};
  Outcome outcome{.client = Client{{.groups = "P-521:P-256"}}};
  Handshake handshake = rig.handshaker.begin();
  rig.step(handshake, outcome, outcome.client.take_record());
  replace(rig, current, issued_to("new.test"));
  rig.finish(handshake, outcome);
  EXPECT_TRUE(rig.carries_data(outcome));
  EXPECT_EQ(outcome.subject(), "new.test");
}

TEST_P(BothVersions, ATicketIsGoodUntilItsSecretGoes) {
  for (const auto& [before, after, good] :
       {std::tuple{"", "", true}, {"a", "a", true}, {"a", "ba", true}, {"a", "b", false}, {"", "a", false}}) {
    auto current = issued_to("old.test", before);
    Rig rig{current};
    const Session session = rig.connect(offer()).client.session();
    replace(rig, current, issued_to("new.test", after));
    EXPECT_EQ(rig.connect(offer({.session = session})).agreement.resumed, good) << before << " to " << after;
  }
}

TEST(CredentialsReload, TheSameCertificatesChangeNothing) {
  const std::vector<CertifiedSite> sites{{{"*"}, {identity()}}};
  const auto current = credentials(sites);
  EXPECT_EQ(Credentials::succeed(current, credentials(sites)), current);
}

}  // namespace
}  // namespace headway::tls::test
