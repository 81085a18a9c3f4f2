//! A link: a standing offer. Each buyer who takes it up gets an ordinary order of its shop.

use serde::Serialize;
use time::Duration;
use time::serde::rfc3339;
use utoipa::ToSchema;

use super::{
    Field, FieldProblem, InvalidField, Line, Metadata, Money, OrderDraft, Price, ShortText, Site,
    Terms, Timestamp, WebUrl, clock, id,
};

/// Tells a shop's webhook that the order is none of its own.
const METADATA: &str = r#"{"created_in":"link"}"#;
/// The buyer goes to pay at once. Alipay takes no deadline that is much nearer.
const ORDER_LIFE: Duration = Duration::minutes(10);

#[derive(Clone, Debug, PartialEq)]
pub struct Link {
    /// Unguessable: it is the key to the buyer's page.
    pub id: String,
    pub shop: String,
    /// `None` for the shop's default account of the moment.
    pub account: Option<String>,
    pub wording: Wording,
    pub pricing: Pricing,
    pub success_url: Option<String>,
    pub expires_at: Option<Timestamp>,
    pub is_on: bool,
    pub created_at: Timestamp,
}

/// All of a link that can be edited. Earlier orders keep the subject that they were made with.
#[derive(Clone, Debug, PartialEq)]
pub struct Wording {
    pub subject: String,
    /// With one, the buyer is asked for a note.
    pub note_label: Option<String>,
}

impl Wording {
    pub fn new(subject: ShortText, note_label: Option<Line<30>>) -> Self {
        Self { subject: subject.into(), note_label: note_label.and_then(Line::unless_blank) }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Pricing {
    Fixed(Money),
    /// The buyer types the amount.
    Open {
        min: Option<Money>,
        max: Option<Money>,
    },
}

impl Pricing {
    pub fn new(
        amount: Option<Price>,
        min: Option<Price>,
        max: Option<Price>,
    ) -> Result<Self, InvalidField> {
        match [amount, min, max].map(|price| price.map(Money::from)) {
            [Some(amount), None, None] => Ok(Self::Fixed(amount)),
            [Some(_), Some(_), _] => Err(Field::MinAmount.invalid(FieldProblem::OnlyWithoutAmount)),
            [Some(_), ..] => Err(Field::MaxAmount.invalid(FieldProblem::OnlyWithoutAmount)),
            [None, Some(min), Some(max)] if max < min => {
                Err(Field::MaxAmount.invalid(FieldProblem::AmountBelow { min }))
            }
            [None, min, max] => Ok(Self::Open { min, max }),
        }
    }

    /// The amount, and the least and the most that a buyer may type.
    pub fn parts(self) -> [Option<Money>; 3] {
        match self {
            Self::Fixed(amount) => [Some(amount), None, None],
            Self::Open { min, max } => [None, min, max],
        }
    }

    fn amount_for(self, typed: Option<Price>) -> Result<Money, FieldProblem> {
        match (self, typed.map(Money::from)) {
            (Self::Fixed(amount), typed) if typed.is_none_or(|it| it == amount) => Ok(amount),
            (Self::Fixed(amount), _) => Err(FieldProblem::AmountIsFixed { amount }),
            (Self::Open { .. }, None) => Err(FieldProblem::Required),
            (Self::Open { min: Some(min), .. }, Some(amount)) if amount < min => {
                Err(FieldProblem::AmountBelow { min })
            }
            (Self::Open { max: Some(max), .. }, Some(amount)) if amount > max => {
                Err(FieldProblem::AmountAbove { max })
            }
            (Self::Open { .. }, Some(amount)) => Ok(amount),
        }
    }
}

pub struct LinkDraft {
    pub account: Option<String>,
    pub wording: Wording,
    pub pricing: Pricing,
    pub success_url: Option<WebUrl>,
    pub expires_at: Option<Timestamp>,
}

/// What an order has from its link.
#[derive(Clone, Debug, PartialEq)]
pub struct LinkTerms {
    pub id: String,
    /// The buyer's own text. It is never logged, and retention erases it.
    pub note: Option<String>,
}

/// Over all of a link's paid orders.
#[derive(Clone, Copy, Default)]
pub struct LinkTakings {
    pub payments: i64,
    pub paid: Money,
    pub refunded: Money,
}

impl Link {
    pub fn open(
        id: String,
        shop: &str,
        draft: LinkDraft,
        now: Timestamp,
    ) -> Result<Self, InvalidField> {
        if draft.expires_at.is_some_and(|at| at <= now) {
            return Err(Field::ExpiresAt.invalid(FieldProblem::NotInTheFuture));
        }
        Ok(Self {
            id,
            shop: shop.to_owned(),
            account: draft.account.map(|name| name.to_lowercase()),
            wording: draft.wording,
            pricing: draft.pricing,
            success_url: draft.success_url.map(String::from),
            expires_at: draft.expires_at,
            is_on: true,
            created_at: now.truncate_to_second(),
        })
    }

    pub fn has_expired(&self, now: Timestamp) -> bool {
        self.expires_at.is_some_and(|at| at <= now)
    }

    pub fn is_active(&self, now: Timestamp) -> bool {
        self.is_on && !self.has_expired(now)
    }

    /// A buyer's order. The same `nonce` and values give the same number, such as `L20260131a1b2…`.
    pub fn order_for(
        &self,
        amount: Option<Price>,
        note: Option<Line<60>>,
        nonce: &str,
        now: Timestamp,
    ) -> Result<OrderDraft, InvalidField> {
        let amount = self.pricing.amount_for(amount).map_err(|it| Field::Amount.invalid(it))?;
        let note = note.and_then(Line::unless_blank).filter(|_| self.wording.note_label.is_some());
        let parts = [&self.id, nonce, &amount.to_string(), note.as_deref().unwrap_or_default()];
        let digits: String = id::digest(parts).chars().take(16).collect();
        let terms = Terms {
            out_trade_no: format!("L{}{digits}", clock::day_of(now)).replace('-', ""),
            subject: self.wording.subject.clone(),
            amount,
            out_user: None,
            success_url: self.success_url.clone(),
            cancel_url: None,
            expires_in: ORDER_LIFE,
            metadata: Metadata::parse(METADATA).unwrap_or_default(),
            epay: None,
            link: Some(LinkTerms { id: self.id.clone(), note }),
        };
        Ok(OrderDraft { account: self.account.clone(), buyer_ip: None, terms })
    }

    pub fn view(&self, active: bool, takings: LinkTakings, site: &Site) -> LinkView<'_> {
        let [amount, min_amount, max_amount] = self.pricing.parts();
        LinkView {
            id: &self.id,
            shop: &self.shop,
            url: site.link_url(&self.id),
            active,
            subject: &self.wording.subject,
            note_label: self.wording.note_label.as_deref(),
            amount,
            min_amount,
            max_amount,
            account: self.account.as_deref(),
            success_url: self.success_url.as_deref(),
            expires_at: self.expires_at,
            created_at: self.created_at,
            payments: takings.payments,
            amount_paid: takings.paid,
            amount_refunded: takings.refunded,
        }
    }
}

#[derive(Serialize, ToSchema)]
#[schema(as = Link)]
pub struct LinkView<'a> {
    id: &'a str,
    shop: &'a str,
    /// The buyer's page.
    url: String,
    /// False once it has been turned off, or has expired.
    active: bool,
    subject: &'a str,
    note_label: Option<&'a str>,
    /// Null if the buyer types it.
    amount: Option<Money>,
    min_amount: Option<Money>,
    max_amount: Option<Money>,
    /// Null for the shop's default account.
    account: Option<&'a str>,
    success_url: Option<&'a str>,
    #[serde(with = "rfc3339::option")]
    #[schema(value_type = Option<String>, format = DateTime)]
    expires_at: Option<Timestamp>,
    #[serde(with = "rfc3339")]
    #[schema(value_type = String, format = DateTime)]
    created_at: Timestamp,
    /// How many of its orders have been paid.
    payments: i64,
    /// Before refunds.
    amount_paid: Money,
    amount_refunded: Money,
}
