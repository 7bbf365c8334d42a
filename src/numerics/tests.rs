use super::bisection::last_where;

#[test]
fn bisection_finds_the_boundary_at_any_scale_and_in_both_directions() {
    for boundary in [-3e200, -1.5, -f64::MIN_POSITIVE, 7.0, 1e300] {
        assert_eq!(last_where(f64::NEG_INFINITY, f64::INFINITY, |t| t <= boundary), boundary);
        assert_eq!(last_where(f64::INFINITY, f64::NEG_INFINITY, |t| t >= boundary), boundary);
    }
}
